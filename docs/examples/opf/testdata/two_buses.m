function mpc = two_buses
% A cheap generator feeds a load through a transformer, and a dear one stands beside the load.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.05	1.05;
	7	2	150	20	4	10	1	1	0	230	1	1.00	1.00; % both voltages are held
	9	4	50	0	0	0	1	1	0	230	1	1.10	0.90;
];
mpc.gen = [
	1	0	0	300	-300	1	100	1	300	0;
	7	0	0	300	-300	1	100	1	300	0;
	7	0	0	300	-300	1	100	0	300	0;
];
mpc.gencost = [2, 0, 0, 3, 0.01, 10, 5; 2, 0, 0, 2, 50, 0; 2, 0, 0, 2, 1, 0];
mpc.branch = [
	1	7	0.02	0.2	0.1	0	0	0	1.02	3	1	-12	12;
	1	7	0.01	0.1	0	0	0	0	0	0	0	-30	30;
];
