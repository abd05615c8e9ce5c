//! The exports of transport, and of the problems that are built on it.

#[cfg(not(basic_transport))]
mod approximate;
#[cfg(not(basic_transport))]
mod assignment;
#[cfg(not(basic_transport))]
mod assignment_batch;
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
#[cfg(not(basic_transport))]
mod line;
mod outputs;
mod regularised;
#[cfg(not(basic_transport))]
mod sliced;
