/* The smallest host. */
#include "solve.h"

int main(void) { return !solves(DUALSTEP_METHOD_AUTO); }
