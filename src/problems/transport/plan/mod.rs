//! Plans, and what a host reads of them. A plan only has to give its rows: see [`Plan`].

mod dual;
mod interface;
mod mean;
mod point_gradients;
mod potentials;
mod products;

pub(super) use dual::DualPlan;
pub(super) use interface::{Plan, PlanReader, check_rows, scatter_row};
pub(super) use mean::MeanPlan;
pub(super) use point_gradients::{Sink, check_point_gradients};
pub(super) use potentials::{End, HostPotentials};
pub(super) use products::{Product, Vectors};
