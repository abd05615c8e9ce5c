// A thin C++17 layer over dualstep.h, which documents every field and call. It throws nothing.
//
//     dualstep::TransportSolver solver;
//     if (auto error = solver.init({a, b, dualstep::matrix(cost), 1e-3})) puts(error.message);
//     while (solver.step() == DUALSTEP_RUNNING) show(solver.progress().residual);
//     if (auto error = solver.plan(dualstep::output(plan))) puts(error.message);
#ifndef DUALSTEP_HPP
#define DUALSTEP_HPP

#include "dualstep/assignment.hpp"
#include "dualstep/barycenter.hpp"
#include "dualstep/custom.hpp"
#include "dualstep/exact.hpp"
#include "dualstep/game.hpp"
#include "dualstep/line.hpp"
#include "dualstep/linprog.hpp"
#include "dualstep/minimize.hpp"
#include "dualstep/orthant.hpp"
#include "dualstep/pagerank.hpp"
#include "dualstep/parallel.hpp"
#include "dualstep/project.hpp"
#include "dualstep/regress.hpp"
#include "dualstep/transport.hpp"

#endif
