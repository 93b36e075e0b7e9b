package keyword

import (
	"errors"
	"strings"
)

// ipoptOnly lists the keywords of Ipopt that are accepted and have no effect,
// unless the table has them. A * stands for any ending. They tune parts that
// sqppen does not have, or ask for what it always does, so no model changes its
// meaning without them.
const ipoptOnly = `accept_* acceptable_* adaptive_mu_* alpha_for_y* alpha_min_frac alpha_red_factor barrier_tol_factor
bound_frac bound_mult_* bound_push bound_relax_factor check_derivatives_for_naninf chi_* constr_mult_*
constraint_violation_norm_type corrector_* debug_print_level delta delta_y_max dependency_*
derivative_test* diverging_iterates_tol epsilon_c eta_* evaluate_orig_obj_at_resto_trial
expect_infeasible_problem* fast_des_fact fast_step_computation filter_* findiff_perturbation
first_hessian_perturbation fixed_mu_oracle fixed_variable_treatment flexible_penalty_function gamma_hat
gamma_phi gamma_theta gamma_tilde grad_f_constant halt_on_ampl_error hessian_approximation_space
hessian_constant honor_original_bounds hsllib inexact_* inf_pr_output jac_c_constant jac_d_constant
jacobian_* kappa_* least_square_init_* limited_memory_* line_search_method linear_scaling_on_demand
linear_solver linear_system_scaling local_inf_ac_tol ma27_* ma28_* ma57_* ma77_* ma86_* ma97_*
magic_steps max_filter_resets max_hessian_perturbation max_refinement_steps max_resto_iter max_soc
max_soft_resto_iters mehrotra_algorithm min_alpha_primal min_hessian_perturbation min_refinement_steps
modify_hessian_with_slacks mu_* mult_diverg_* mumps_* neg_curv_test_* never_use_* nlp_scaling_* nu_*
num_linear_variables obj_max_inc pardiso* pen_* penalty_* perturb_*
piecewisepenalty_* point_perturbation_radius print_advanced_options print_frequency_* print_info_string
print_options_* print_timing_statistics print_user_options quality_function_* recalc_y* replace_bounds
required_infeasibility_reduction residual_* resto* rho s_max s_phi s_theta sb sigma_* skip_* slack_*
soc_method soft_resto_* spral_* start_with_resto tau_min tcc_* theta_* timing_statistics tiny_step_*
tt_* vartheta warm_start_* watchdog_* wsmp_*
ignore_suffix_error sens_allow_inexact_backsolve sens_bound_eps sens_boundcheck sens_kkt_residuals sens_max_pdpert`

// isIpoptOnly says whether name is among ipoptOnly.
func isIpoptOnly(name string) bool {
	for pattern := range strings.FieldsSeq(ipoptOnly) {
		prefix, open := strings.CutSuffix(pattern, "*")
		if name == pattern || open && strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}

// checkIgnorable refuses the values of ipoptOnly with which Ipopt solves another problem.
func checkIgnorable(name, text string) error {
	v, err := parseNumber(text)
	switch {
	case err != nil:
		return nil
	case name == "mu_target" && v != 0:
		return errors.New("it asks for a point on Ipopt's central path, which sqppen does not follow; put the barrier in the objective instead")
	}
	return nil
}
