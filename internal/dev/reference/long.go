//go:build long

package reference

// Long says that the build tag long asks for the slow checks too.
const Long = true
