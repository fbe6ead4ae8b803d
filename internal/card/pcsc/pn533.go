package pcsc

import (
	"io/fs"
	"os"
	"runtime"
)

// PN533Cure says how to free a reader that the pn533 kernel driver holds.
const PN533Cure = "run `sudo modprobe -r pn533_usb pn533`, add the line `blacklist pn533_usb` to " +
	"/etc/modprobe.d/blacklist-pn533.conf so that it stays out, and plug the reader in again"

// PN533Loaded reports whether Linux has loaded its pn533 driver, which claims ACR122U readers
// before pcscd can.
func PN533Loaded() bool { return runtime.GOOS == "linux" && pn533Loaded(os.DirFS("/")) }

func pn533Loaded(root fs.FS) bool {
	for _, module := range []string{"pn533_usb", "pn533"} {
		if _, err := fs.Stat(root, "sys/module/"+module); err == nil {
			return true
		}
	}
	return false
}
