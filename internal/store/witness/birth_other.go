//go:build !linux && !darwin && !windows

package witness

import "os"

func birthTime(*os.File) int64 { return 0 }
