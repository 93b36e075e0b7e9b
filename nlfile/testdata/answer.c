/* Reads stub.sol with the AMPL Solver Library and writes it again, with the
   suffixes that sol_test.go expects. The library answers a binary stub.nl in binary. */
#include "getstub.h"

int main(int argc, char **argv) {
	static SufDecl suffixes[] = {
		{"ipopt_zL_out", 0, ASL_Sufkind_var | ASL_Sufkind_real | ASL_Sufkind_output},
		{"ipopt_zU_out", 0, ASL_Sufkind_var | ASL_Sufkind_real | ASL_Sufkind_output},
		{"sstatus", "0\tnone\tno status\n1\tbas\tbasic", ASL_Sufkind_var | ASL_Sufkind_output},
	};
	static Option_Info options = {.wantsol = 9};
	if (argc != 2)
		return 2;
	ASL *asl = ASL_alloc(ASL_read_fg);
	suf_declare(suffixes, 3);
	fg_read(jac0dim(argv[1], strlen(argv[1])), 0);
	int binary = binary_nl;
	double *x, *y;
	char *message = read_soln(&x, &y);
	if (!message)
		return 1;
	binary_nl = binary;
	static double lower[] = {1.5, 0, 0}, upper[] = {0, -2.5, 0};
	static int status[] = {3, 4, 1};
	suf_rput("ipopt_zL_out", ASL_Sufkind_var, lower);
	suf_rput("ipopt_zU_out", ASL_Sufkind_var, upper);
	suf_iput("sstatus", ASL_Sufkind_var, status);
	write_sol(message, x, y, &options);
	return 0;
}
