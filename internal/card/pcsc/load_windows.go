//go:build !nopcsc

package pcsc

import (
	"fmt"

	"golang.org/x/sys/windows"
)

func openLibrary() (func(name string) (function, error), error) {
	dll := windows.NewLazySystemDLL("winscard.dll") // from System32 only
	if err := dll.Load(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoLibrary, err)
	}
	return func(name string) (function, error) {
		proc := dll.NewProc(name)
		if err := proc.Find(); err != nil {
			return nil, err
		}
		return func(args ...uintptr) uintptr {
			result, _, _ := proc.Call(args...)
			return result
		}, nil
	}, nil
}
