package cli_test

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/rfidctl/rfidctl/internal/testkit/ageplugin"
	"github.com/rfidctl/rfidctl/keystore"
)

// aProcess runs a line in a shell, so that it can set variables and limits.
func aProcess(t *testing.T, w world, code int, line string, says string) {
	t.Helper()
	cmd := exec.Command("sh", "-c", line)
	cmd.Dir = w.path("")
	cmd.Env = append(os.Environ(), "RFIDCTL_KEYSTORE=store")
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code || !strings.Contains(string(out), says) || strings.Contains(string(out), "goroutine") {
		t.Fatalf("%s: exit %d, want %d and %q:\n%s", line, cmd.ProcessState.ExitCode(), code, says, out)
	}
}

func TestALostHardwareKeyLosesNoTag(t *testing.T) {
	t.Parallel()
	w := world{t, t.TempDir()}
	key := ageplugin.NewKey(t, "")
	check(t, os.WriteFile(w.path("token.key"), []byte(key.Identity), 0o600))
	check(t, os.WriteFile(w.path("device"), []byte(key.Device), 0o600))
	const withKey = ageplugin.DeviceVariable + `="$PWD/device" rfidctl --identity token.key `
	const tag = " --reader mock:a.tag"

	aProcess(t, w, 3, "rfidctl --identity token.key keystore init --name maker", "no key is plugged in")
	aProcess(t, w, 0, withKey+"keystore init --name maker", "age-plugin-testkey: touch the key")
	aProcess(t, w, 2, withKey+"keystore recovery add age1mistyped", "not an age recipient")
	aProcess(t, w, 2, withKey+"keystore recovery add token.key", "give its recipient")
	aProcess(t, w, 0, withKey+"keystore recovery add paper.key", "Created the identity paper.key")
	aProcess(t, w, 0, `sed -n 's/^# public key: \(.*\)/# paper\r\n\1\r/p' paper.key >paper.pub; `+withKey+"keystore recovery add paper.pub", "now also opens")
	aProcess(t, w, 2, "echo age1other | cat paper.pub - >two.pub; "+withKey+"keystore recovery add two.pub", "one at a time")
	aProcess(t, w, 0, withKey+"epoch rotate --yes", "")
	aProcess(t, w, 0, "rfidctl mock new a.tag && "+withKey+"tag take --id 0a"+tag, "")
	aProcess(t, w, 0, "rfidctl doctor --identity token.key"+tag, "was not unlocked")

	check(t, os.Remove(w.path("device")))
	aProcess(t, w, 3, withKey+"tag id --json"+tag, `"plugin-failed"`)
	aProcess(t, w, 0, "rfidctl --identity paper.key tag id"+tag, "owner")
	aProcess(t, w, 3, "rfidctl --identity paper.key epoch rotate --yes", "keystore passwd --new-identity")
	aProcess(t, w, 0, "rfidctl --identity paper.key keystore passwd --new-identity new.key", "now locked")
	aProcess(t, w, 0, "rfidctl --identity new.key keystore recovery list", "age1")
	aProcess(t, w, 2, "RFIDCTL_NEW_PASSPHRASE=sesame rfidctl --identity new.key keystore passwd", "recovery remove")
	aProcess(t, w, 0, "rfidctl --identity new.key keystore recovery remove paper.key", "no longer")
	aProcess(t, w, 3, "rfidctl --identity paper.key keystore info", "wrong passphrase or identity")
}

func TestAPluginAsksForItsPIN(t *testing.T) {
	t.Parallel()
	w := world{t, t.TempDir()}
	key := ageplugin.NewKey(t, "246810")
	check(t, os.WriteFile(w.path("token.key"), []byte(key.Identity), 0o600))
	check(t, os.WriteFile(w.path("device"), []byte(key.Device), 0o600))
	term := onTerminal(t, []string{"keystore", "init", "--name", "maker", "--keystore", w.path("store"), "--identity", w.path("token.key")},
		ageplugin.DeviceVariable+"="+w.path("device"))
	term.answer("age-plugin-testkey: Enter the PIN: ", "246810\n")
	if screen := term.ends(0, "Created domain"); strings.Contains(screen, "246810") {
		t.Errorf("the PIN was shown:\n%s", screen)
	}
}

func writeEncryptedIdentity(t *testing.T, path string, recipient age.Recipient) {
	identity, err := keystore.NewIdentity()
	check(t, err)
	var file bytes.Buffer
	sealer, err := age.Encrypt(&file, recipient)
	check(t, err)
	_, err = sealer.Write([]byte(identity))
	check(t, err)
	check(t, sealer.Close())
	check(t, os.WriteFile(path, file.Bytes(), 0o600))
}

func TestAnEncryptedIdentityFile(t *testing.T) {
	t.Parallel()
	w := world{t, t.TempDir()}
	byPassphrase, err := age.NewScryptRecipient("sesame")
	check(t, err)
	byPassphrase.SetWorkFactor(2)
	writeEncryptedIdentity(t, w.path("id.age"), byPassphrase)
	other, err := age.GenerateX25519Identity()
	check(t, err)
	writeEncryptedIdentity(t, w.path("other.age"), other.Recipient())

	aProcess(t, w, 0, "echo sesame >word; rfidctl keystore init --name maker --identity id.age --passphrase-file word", "Created")
	aProcess(t, w, 0, "RFIDCTL_PASSPHRASE=sesame rfidctl keystore info --identity id.age", "identity")
	aProcess(t, w, 0, "cat id.age | rfidctl keystore info --identity /dev/stdin --passphrase-file word", "identity")
	aProcess(t, w, 3, "RFIDCTL_PASSPHRASE=barley rfidctl keystore info --identity id.age", "not the passphrase")
	aProcess(t, w, 3, "rfidctl keystore info --identity id.age", "encrypted with a passphrase")
	aProcess(t, w, 3, "rfidctl keystore info --identity other.age", "age -d")

	term := onTerminal(t, []string{"keystore", "info", "--keystore", w.path("store"), "--identity", w.path("id.age")})
	term.answer("id.age: ", "barley\n")
	term.answer("id.age: ", "sesame\n")
	term.ends(0, "maker")
}

func TestAPassphraseWithTooLittleMemory(t *testing.T) {
	t.Parallel()
	w := world{t, t.TempDir()}
	const limited = "ulimit -d 250000; GOMAXPROCS=2 RFIDCTL_PASSPHRASE=sesame rfidctl "
	aProcess(t, w, 3, limited+"keystore init --name maker", "not enough memory")

	// Only the header's work factor is raised, which is all that is read before the work.
	lock, err := keystore.PassphraseWithWorkFactor("sesame", 2)
	check(t, err)
	contents, err := keystore.NewDomain("maker")
	check(t, err)
	_, err = keystore.Create(w.path("store"), lock, contents)
	check(t, err)
	file, err := os.ReadFile(w.path("store"))
	check(t, err)
	check(t, os.WriteFile(w.path("store"), bytes.Replace(file, []byte(" 2\n"), []byte(" 18\n"), 1), 0o600))
	aProcess(t, w, 3, limited+"keystore info", "--new-identity")
}
