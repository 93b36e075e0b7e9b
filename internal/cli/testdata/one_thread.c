/* bowl(x) = cosh(x - 1), which fails on any thread but the one that loaded it. */
#include <math.h>

#include "funcadd.h"

static _Thread_local int loader;

static real bowl(arglist *al) {
  real u = al->ra[0] - 1;
  if (!loader) al->Errmsg = "called from another thread";
  if (al->derivs) al->derivs[0] = sinh(u);
  if (al->derivs && al->hes) al->hes[0] = cosh(u);
  return cosh(u);
}

void funcadd(AmplExports *ae) {
  loader = 1;
  addfunc("bowl", bowl, 0, 1, 0);
}
