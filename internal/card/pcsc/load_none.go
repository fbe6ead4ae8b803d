//go:build nopcsc || !(linux || darwin || windows)

package pcsc

import "fmt"

func openLibrary() (func(name string) (function, error), error) {
	return nil, noTag(ReasonNoLibrary, fmt.Errorf("%w: this build has no PC/SC", ErrNoLibrary),
		"install a full build of rfidctl for Linux, macOS or Windows")
}
