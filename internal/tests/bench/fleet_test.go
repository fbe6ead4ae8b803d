package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// A venue is an office, a till and a mock tag with a purse, worked through rfidctl itself.
type venue struct {
	*testing.B
	rfidctl, dir string
}

// by runs a command with that party's key store, and returns the processor time that it took.
func (v venue) by(party string, args ...string) time.Duration {
	cmd := exec.Command(v.rfidctl, args...)
	cmd.Dir = v.dir
	cmd.Env = []string{"HOME=" + v.dir, "RFIDCTL_KEYSTORE=" + party, "RFIDCTL_IDENTITY=" + party + ".key", "RFIDCTL_READER=mock:band.tag"}
	if output, err := cmd.CombinedOutput(); err != nil {
		v.Fatalf("%q: %v\n%s", args, err, output)
	}
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

func (v venue) open(keys string, blocked int) {
	class, err := os.ReadFile("../../../configs/classes/purse.yaml")
	check(v.B, err)
	check(v.B, os.WriteFile(filepath.Join(v.dir, "purse.yaml"), append(class, "keys: "+keys...), 0o600))
	v.by("office", "keystore", "init", "--name", "office")
	v.by("office", "domain", "export", "-o", "office.card")
	v.by("office", "class", "create", "purse.yaml")
	v.by("office", "mock", "new", "band.tag")
	v.by("office", "tag", "take")
	v.by("office", "object", "install", "purse")
	v.by("till", "keystore", "init", "--name", "till", "--station")
	v.by("till", "domain", "export", "-o", "till.card")
	v.by("office", "station", "add", "till.card")
	if blocked == 0 {
		return
	}
	var ids []byte
	for i := range blocked {
		ids = fmt.Appendf(ids, "c0ffee%010x\n", i)
	}
	check(v.B, os.WriteFile(filepath.Join(v.dir, "lost.txt"), ids, 0o600))
	v.by("office", "tag", "block", "--ids", "lost.txt")
}

// BenchmarkFleetCall times one `rfidctl object call` at a till as a whole process: with neither blocks nor
// per-object keys, with 100,000 blocked ids, and with keys for 100,000 objects.
func BenchmarkFleetCall(b *testing.B) {
	rfidctl := buildRelease(b)
	for _, till := range []struct {
		name, keys string
		blocked    int
	}{{"plain", "shared", 0}, {"blocked", "shared", 100_000}, {"objects", "per-object", 0}} {
		b.Run(till.name, func(b *testing.B) {
			v := venue{b, rfidctl, b.TempDir()}
			v.open(till.keys, till.blocked)
			exporting := v.by("office", "station", "export", "till", "-o", "till.keys", "--permit", "purse.pay", "--spare-objects", "99999")
			importing := v.by("till", "import", "office.card", "till.keys")
			file, err := os.Stat(filepath.Join(v.dir, "till.keys"))
			check(b, err)

			var calling time.Duration
			for b.Loop() {
				calling += v.by("till", "object", "call", "purse", "pay", "amount=0")
			}
			b.ReportMetric(calling.Seconds()*1e3/float64(b.N), "cpu-ms/op")
			b.ReportMetric(exporting.Seconds()*1e3, "export-cpu-ms")
			b.ReportMetric(importing.Seconds()*1e3, "import-cpu-ms")
			b.ReportMetric(float64(file.Size())/1e6, "file-MB")
		})
	}
}
