// Package version says which release is running.
package version

import "runtime/debug"

// release is set in a release build, with -ldflags "-X <this package>.release=v1.2.3".
var release string

// String returns the release, or what the Go toolchain recorded of the source.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
