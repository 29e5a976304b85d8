use crate::Module;
use alloc::vec::Vec;
use busbench_devices::{Access, Cell, Param, Raw};
use busbench_link::Instant;
use busbench_protocol::objectnet::Request;
use busbench_protocol::{Parsed, Protocol};

/// ObjectNet has no refusal: what cannot be done gets silence.
pub(super) fn hear(module: &mut Module, frame: &[u8], now: Instant) -> Option<Vec<u8>> {
    let Parsed::Complete((address, mut request), _) = Request::parse(frame) else {
        return None;
    };
    let cell = Cell::Property {
        object: request.object,
        property: module.behaviour.property(&module.state, request.property),
    };
    if !module.is_addressed(address, (!request.write).then_some(&cell)) {
        return None;
    }
    module.attend(now);
    let description = module.description().clone();
    let access = if request.write {
        Access::Write
    } else {
        Access::Read
    };
    let params: Vec<&Param> = module
        .reachable(&description, Protocol::ObjectNet, access)
        .into_iter()
        .filter(|(_, own)| **own == cell)
        .map(|(param, _)| param)
        .collect();
    if params.is_empty() || params.iter().any(|param| module.lacks(param)) {
        return None;
    }
    if request.write {
        let writes = params
            .iter()
            .map(|&param| (param, Raw::Dword(request.data)))
            .collect();
        module.accept(Protocol::ObjectNet, writes).ok()?;
    } else if let Some(Raw::Dword(data)) = module.compose(&params, Protocol::ObjectNet) {
        request.data = data;
    }
    Some(request.frame(module.station().address))
}
