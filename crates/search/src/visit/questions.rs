//! The page's questions about which unit is there. The user looks, and answers truthfully.

use super::Visit;
use crate::dice::Dice;
use crate::unit::Unit;
use busbench_devices::Value;
use busbench_master::{ModuleView, Question};

pub(crate) fn has_question(module: &ModuleView) -> bool {
    module.question.is_some()
}

impl Visit {
    /// Answers the question about `module`, at whose place `unit` is.
    pub(super) async fn answer_question(&self, module: &ModuleView, unit: &Unit, dice: &mut Dice) {
        let Some(question) = module.question else {
            return;
        };
        let session = self.page().session.clone();
        let is_its_model = module.description == Some(unit.model());
        let is_meant = self
            .judge
            .listing(module.id)
            .is_some_and(|own| own.unit.number == unit.number);
        let shown = session.values(module.id, None).unwrap_or_default().1;
        let stated = unit.device.borrow().stated();
        let is_stated_well = stated
            .iter()
            .all(|(key, value)| [value, &Value::None].contains(&shown.get(key)));
        let is_same = is_its_model && is_stated_well && (is_meant || question != Question::WasAway);

        let details = format!("{unit}: {question:?}");
        // A script cannot tell a twin with the same settings, and its manual says so.
        if (is_same && is_meant || !is_its_model) && dice.chance(25) {
            self.ask(
                "confirm if unchanged",
                details,
                session.confirm_if_unchanged(module.id),
            )
            .await
            .ok();
        } else if is_same {
            self.judge.mean_unit_there(module);
            self.ask("confirm", details, session.confirm_unit(module.id))
                .await
                .ok();
        } else {
            self.upset();
            self.ask("reject", details, session.reject_unit(module.id))
                .await
                .ok();
        }
    }
}
