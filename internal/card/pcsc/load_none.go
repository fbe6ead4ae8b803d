//go:build nopcsc || !(linux || darwin || windows)

package pcsc

import "github.com/rfidctl/rfidctl/internal/fault"

func openLibrary() (func(name string) (function, error), error) {
	return nil, fault.New(fault.NoTag, "%w: this build has no PC/SC", ErrNoLibrary).
		Hint("use --reader mock:PATH, or install a full build of rfidctl for Linux, macOS or Windows")
}
