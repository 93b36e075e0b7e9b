package main

// The figures are also those of Gauss-Newton steps in NumPy, with the total substituted for the slow amount.
func Example() {
	main()
	// Output:
	// fast amount 5.3914 ± 0.1189
	// slow amount 4.6086 ± 0.1189
	// fast rate   0.7629 ± 0.0226
	// slow rate   0.1026 ± 0.0033
}
