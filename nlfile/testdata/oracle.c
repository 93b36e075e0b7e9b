/* Evaluates a .nl file with the AMPL Solver Library, for oracle_test.go.

   Input and output are native doubles. For each point x, w, y on standard input
   it writes a count from 0 to 3, and then that many of these lines:
     f and c
     the gradient, and the Jacobian's count and (row, column, value) triples
     the count and triples of the Hessian of w f + y'c
   The first two come from the library's first-order reader. Its second-order
   reader gets some nested defined variables wrong, so the Hessian is left out
   when the two disagree on first derivatives. */
#include "asl_pfgh.h"

static void put(double v) { fwrite(&v, sizeof v, 1, stdout); }

static void put_all(double *v, int n) { fwrite(v, sizeof *v, n, stdout); }

static void put_triple(int i, int j, double v) { put(i), put(j), put(v); }

static double *doubles(size_t n) { return calloc(n + 1, sizeof(double)); }

/* Fills v with f, c, the gradient and the Jacobian, and returns how many orders exist. */
static int evaluate(ASL *asl, double *x, double *v) {
	fint failed = 0;
	set_cur_ASL(asl);
	v[0] = n_obj ? objval(0, x, &failed) : 0;
	if (!failed && n_con)
		conval(x, v + 1, &failed);
	if (failed)
		return 0;
	if (n_obj)
		objgrd(0, x, v + 1 + n_con, &failed);
	if (!failed && n_con)
		jacval(x, v + 1 + n_con + n_var, &failed);
	return failed ? 1 : 2;
}

static int agree(double *a, double *b, int n) {
	double largest = 1, worst = 0;
	for (int i = 0; i < n; i++)
		largest = fmax(largest, fabs(a[i])), worst = fmax(worst, fabs(a[i] - b[i]));
	return worst <= 1e-7 * largest;
}

int main(int argc, char **argv) {
	if (argc != 2)
		return 2;
	ASL *asl = ASL_alloc(ASL_read_fg), *first = asl;
	fg_read(jac0dim(argv[1], strlen(argv[1])), 0);
	asl = ASL_alloc(ASL_read_pfgh);
	pfgh_read(jac0dim(argv[1], strlen(argv[1])), ASL_findgroups);

	int n = n_var, m = n_con, nzh = sphsetup(-1, n_obj > 0, m > 0, 1);
	double *x = doubles(n + 1 + m), *w = doubles(n_obj), *y = x + n + 1, *hess = doubles(nzh);
	double *v = doubles(1 + m + n + nzc), *again = doubles(1 + m + n + nzc), *g = v + 1 + m, *jac = g + n;

	while (fread(x, sizeof *x, n + 1 + m, stdin) == (size_t)(n + 1 + m)) {
		int lines = evaluate(first, x, v);
		if (lines == 2 && evaluate(asl, x, again) == 2 && agree(g, again + 1 + m, n) &&
		    agree(jac, again + 1 + m + n, nzc))
			lines = 3;
		put(lines);
		if (lines >= 1)
			put_all(v, 1 + m);
		if (lines >= 2) {
			put_all(g, n), put(nzc);
			for (int i = 0; i < m; i++)
				for (cgrad *e = first->i.Cgrad_[i]; e; e = e->next)
					put_triple(i, e->varno, jac[e->goff]);
		}
		if (lines == 3) {
			w[0] = x[n];
			sphes(hess, -1, n_obj ? w : 0, m ? y : 0);
			put(nzh);
			for (int j = 0; j < n; j++)
				for (int k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; k++)
					put_triple(j, sputinfo->hrownos[k], hess[k]);
		}
	}
	return 0;
}
