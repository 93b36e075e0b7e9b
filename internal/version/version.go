// Package version names the release.
package version

// Number is the release of the commands and the libraries.
const Number = "0.2.0"

// Banner starts the log and the final message.
const Banner = "sqppen " + Number
