package cli_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/cli"
	"github.com/rfidctl/rfidctl/internal/doctor"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/pcsctest"
	"github.com/rfidctl/rfidctl/keystore"
)

// A clinic is an empty folder and environment in which to run doctor.
type clinic struct{ *testing.T }

func newClinic(t *testing.T) clinic {
	dir := t.TempDir()
	t.Chdir(dir)
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(name, dir)
	}
	for _, name := range []string{"KEYSTORE", "IDENTITY", "PASSPHRASE", "READER", "CONFIG", "PROFILE"} {
		t.Setenv("RFIDCTL_"+name, "")
	}
	return clinic{t}
}

func (c clinic) check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c clinic) run(code int, line string) string {
	c.Helper()
	var stdout, stderr bytes.Buffer
	if got := cli.Main(strings.Fields(line), cli.Streams{In: strings.NewReader(""), Out: &stdout, Err: &stderr}); got != code {
		c.Fatalf("%s: exit %d, want %d\n%s%s", line, got, code, &stdout, &stderr)
	}
	return stdout.String()
}

// finds runs doctor for JSON and for a person, and looks in both for "check status", saying something.
func (c clinic) finds(flags string, code int, finding, says string) {
	c.Helper()
	var result struct {
		OK     bool
		Checks []doctor.Finding
		Error  struct{ Code int }
	}
	c.check(json.Unmarshal([]byte(c.run(code, "doctor --json "+flags)), &result))
	found := slices.ContainsFunc(result.Checks, func(f doctor.Finding) bool {
		return f.Check+" "+string(f.Status) == finding && strings.Contains(f.Detail+f.Cure, says)
	})
	if !found || result.OK != (code == 0) || result.Error.Code != code {
		c.Errorf("doctor %s: no %s that says %q in %+v", flags, finding, says, result)
	}
	if shown := c.run(code, "doctor "+flags); !strings.Contains(shown, says) {
		c.Errorf("doctor %s does not say %q:\n%s", flags, says, shown)
	}
}

func TestDoctorOnAMockTag(t *testing.T) {
	c := newClinic(t)
	const flags = "--reader mock:a.tag --keystore store "
	c.finds(flags, 4, "card failed", "rfidctl mock new")
	c.run(0, "mock new a.tag")
	c.finds(flags, 3, "keystore failed", "rfidctl keystore init")

	c.run(0, "keystore init --name acme --keystore store --identity key")
	c.finds(flags+"--identity key", 0, "keystore ok", `belongs to "acme"`)
	c.finds(flags+"--identity key", 0, "applet ok", "applet, version 2")
	c.finds(flags, 3, "keystore failed", "--identity")
	c.run(2, "doctor --reader mock:b.tag "+flags)

	c.check(os.WriteFile("store", []byte("not a key store"), 0o600))
	c.finds(flags+"--identity key", 3, "keystore failed", "backup")
}

func TestDoctorNeverAsksForAPassphrase(t *testing.T) {
	c := newClinic(t)
	c.run(0, "mock new a.tag")
	lock, err := keystore.PassphraseWithWorkFactor("right", 1)
	c.check(err)
	contents, err := keystore.NewDomain("acme")
	c.check(err)
	_, err = keystore.Create("store", lock, contents)
	c.check(err)

	const flags = "--reader mock:a.tag --keystore store"
	c.finds(flags, 0, "keystore ok", "not unlocked")
	t.Setenv("RFIDCTL_PASSPHRASE", "wrong")
	c.finds(flags, 3, "keystore failed", "wrong passphrase")
	t.Setenv("RFIDCTL_PASSPHRASE", "right")
	c.finds(flags, 0, "keystore ok", "opens")
}

func TestDoctorThroughPCSCD(t *testing.T) {
	if !pcsctest.Run(t) {
		return
	}
	c := newClinic(t)
	c.run(0, "keystore init --name acme --identity key")
	c.finds("--identity key", 4, "card failed", "put a tag on the reader")

	tag, err := mocktag.New(protocol.DefaultCapacity(), rand.Reader)
	c.check(err)
	pcsctest.Insert(t, pcsctest.Reader1, tag)
	c.finds("--identity key", 0, "applet ok", "applet, version 2")
	c.finds("--identity key --reader nonesuch", 4, "readers failed", pcsctest.Reader1)
}
