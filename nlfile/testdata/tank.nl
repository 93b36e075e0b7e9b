g3 1 1 0	# every kind of segment; reals have a point, so that the tests can re-encode the file
 3 4 2 1 1	# vars, constraints, objectives, ranges, eqns
 2 2	# nonlinear constraints, objectives
 0 0	# network constraints: nonlinear, linear
 3 3 3	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 9 4	# nonzeros in Jacobian, gradients
 0 0	# max name lengths: constraints, variables
 2 0 0 0 0	# common exprs: b,c,o,c1,o1
S4 1 ipopt_zL_in
0 0.25
S4 1 ipopt_zU_in
1 -0.5
S0 3 sstatus
0 3
1 4
2 2
S1 1 sstatus
0 5
S4 1 scaling_factor
2 10.0
S5 1 scaling_factor
1 0.1
S6 1 scaling_factor
0 2.0
S3 1 revision
0 7
V3 1 0
0 2.0
o2
v0
v1
V4 0 0
o5
v3
n2.0
C0
o2
v4
v2
C1
o43
o0
v3
n1.0
C2
o3
o1
v0
v2
n3.0
C3
n1.5
O0 0
o54
3
v4
o44
v2
n-4.0
O1 1
o16
o5
v1
n4.0
d1
1 0.75
x2
0 1.0
1 2.0
r
4 8.0
0 -1.0 3.0
2 0.0
1 9.0
b
2 0.5
0 0.0 2.0
3
k2
3
6
J0 3
0 0.0
1 0.0
2 1.0
J1 2
0 0.0
1 0.0
J2 2
0 0.0
2 0.0
J3 2
1 1.0
2 -2.0
G0 3
0 0.0
1 0.0
2 3.0
G1 1
1 1.0
