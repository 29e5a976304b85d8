//! Somebody else's client against this crate's codec, in both envelopes.

use busbench_protocol::modbus::{Request, Table, rtu, tcp};
use busbench_protocol::{Answer, Parsed};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio_modbus::prelude::{Reader, Slave, Writer};
use tokio_modbus::{ExceptionCode, client};

fn script() -> Vec<(Request, Answer)> {
    let read = |table, start, count| Request::Read {
        table,
        start,
        count,
    };
    let bits = vec![1, 0, 0, 1, 1, 0, 1, 0, 1];
    vec![
        (read(Table::Coil, 3, 9), Answer::Words(bits.clone())),
        (read(Table::Discrete, 4, 1), Answer::Words(vec![1])),
        (
            read(Table::Holding, 40600, 2),
            Answer::Words(vec![0x1234, 0xFFFE]),
        ),
        (read(Table::Input, 0, 1), Answer::Refused(2)),
        (
            Request::WriteOne {
                coil: true,
                start: 5,
                value: 1,
            },
            Answer::Done,
        ),
        (
            Request::WriteOne {
                coil: false,
                start: 6,
                value: 0xD8F0,
            },
            Answer::Done,
        ),
        (
            Request::WriteMany {
                coils: true,
                start: 7,
                values: bits,
            },
            Answer::Done,
        ),
        (
            Request::WriteMany {
                coils: false,
                start: 8,
                values: vec![1, 2, 3],
            },
            Answer::Done,
        ),
    ]
}

async fn ask(mut client: client::Context) {
    let bits = [true, false, false, true, true, false, true, false, true];
    assert_eq!(client.read_coils(3, 9).await.unwrap().unwrap(), bits);
    assert_eq!(
        client.read_discrete_inputs(4, 1).await.unwrap().unwrap(),
        [true]
    );
    assert_eq!(
        client
            .read_holding_registers(40600, 2)
            .await
            .unwrap()
            .unwrap(),
        [0x1234, 0xFFFE]
    );
    let refused = client.read_input_registers(0, 1).await.unwrap();
    assert_eq!(refused, Err(ExceptionCode::IllegalDataAddress));
    client.write_single_coil(5, true).await.unwrap().unwrap();
    client
        .write_single_register(6, 0xD8F0)
        .await
        .unwrap()
        .unwrap();
    client
        .write_multiple_coils(7, &bits)
        .await
        .unwrap()
        .unwrap();
    client
        .write_multiple_registers(8, &[1, 2, 3])
        .await
        .unwrap()
        .unwrap();
}

async fn serve(
    mut stream: DuplexStream,
    answer_frame: impl Fn(&[u8], Request, Vec<u8>) -> Vec<u8>,
) {
    for (request, answer) in script() {
        let mut heard = [0; 256];
        let length = stream.read(&mut heard).await.unwrap();
        let pdu = request.encode_answer(&answer);
        stream
            .write_all(&answer_frame(&heard[..length], request, pdu))
            .await
            .unwrap();
    }
}

#[tokio::test]
async fn over_rtu() {
    let (near, far) = duplex(512);
    let server = serve(far, |heard, request, pdu| {
        assert_eq!(
            rtu::parse_request(heard),
            Parsed::Complete((17, request), heard.len())
        );
        rtu::frame(17, &pdu)
    });
    tokio::join!(ask(client::rtu::attach_slave(near, Slave(17))), server);
}

#[tokio::test]
async fn over_tcp() {
    let (near, far) = duplex(512);
    let server = serve(far, |heard, request, pdu| {
        let Parsed::Complete(frame, _) = tcp::Frame::parse(heard) else {
            panic!("{heard:02X?}")
        };
        assert_eq!((frame.unit, &frame.pdu), (255, &request.encode()));
        tcp::Frame { pdu, ..frame }.encode()
    });
    tokio::join!(ask(client::tcp::attach_slave(near, Slave(255))), server);
}
