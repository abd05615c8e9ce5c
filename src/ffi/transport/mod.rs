//! The exports of transport, and of the problems that are built on it.

#[cfg(not(basic_transport))]
mod approximate;
#[cfg(not(basic_transport))]
mod barycenter;
#[cfg(not(basic_transport))]
mod barycenter_agent;
#[cfg(not(basic_transport))]
mod batch;
mod cost;
#[cfg(not(basic_transport))]
mod divergence;
#[cfg(not(basic_transport))]
mod exact;
#[cfg(not(basic_transport))]
mod exact_batch;
mod outputs;
mod regularised;
