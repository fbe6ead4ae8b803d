//go:build (linux || darwin) && !nopcsc

package pcsc

import (
	"fmt"
	"runtime"

	"github.com/ebitengine/purego"
)

func openLibrary() (func(name string) (function, error), error) {
	if runtime.GOOS == "darwin" {
		return dlopen("/System/Library/Frameworks/PCSC.framework/PCSC")
	}
	return dlopen("libpcsclite.so.1")
}

func dlopen(path string) (func(name string) (function, error), error) {
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoLibrary, err)
	}
	return func(name string) (function, error) {
		address, err := purego.Dlsym(handle, name)
		if err != nil {
			return nil, err
		}
		return func(args ...uintptr) uintptr {
			result, _, _ := purego.SyscallN(address, args...)
			return result
		}, nil
	}, nil
}
