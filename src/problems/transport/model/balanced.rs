//! Entropic transport with both margins exact, which the defaults of [`Model`] describe.

use super::interface::Model;
use crate::Method;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Balanced;

impl Model for Balanced {
    fn takes(&self, method: Method) -> bool {
        matches!(method, Method::Sinkhorn | Method::Fpdgm | Method::Stm | Method::Pdastm)
    }
}

#[cfg(test)]
mod tests {
    use crate::problems::transport::fixture::{Case, check_model};
    use crate::problems::transport::model::AnyModel;

    #[test]
    fn the_dual_value_has_the_stated_gradient_and_bounds_the_objective() {
        check_model(Case::dense(AnyModel::BALANCED, 7, 19));
    }
}
