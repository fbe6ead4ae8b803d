package keystore

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/ageplugin"
)

// TestMain puts this binary on the PATH as an age plugin.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){ageplugin.Program: ageplugin.Main})
}

func plugIn(t *testing.T, key ageplugin.Key) {
	t.Setenv(ageplugin.DeviceVariable, write(t, []byte(key.Device)))
}

func wantReason(t *testing.T, err error, want fault.Reason) {
	t.Helper()
	if err == nil || fault.ReasonOf(err) != want {
		t.Fatalf("got %v, want the reason %s", err, want)
	}
}

func TestAPluginLocksAStore(t *testing.T) {
	key := ageplugin.NewKey(t, "1234")
	plugIn(t, key)
	var asked, told int
	pin := "1234"
	lock := must(IdentityWithUI(key.Identity, &plugin.ClientUI{
		RequestValue:   func(string, string, bool) (string, error) { asked++; return pin, nil },
		DisplayMessage: func(string, string) error { told++; return nil },
	}))
	path := create(t, lock).Path()
	s := must(Open(path, lock))
	for range 3 {
		wantErr(t, s.Update(mint), nil)
		wantErr(t, s.Reload(), nil)
	}
	if asked != 1 || told != 1 || must(NeedsPassphrase(path)) {
		t.Errorf("one opening and three saves asked %d times and told %d", asked, told)
	}

	_, err := Open(path, must(Identity(ageplugin.NewKey(t, "").Identity)))
	wantErr(t, err, ErrWrongLock)
	_, err = Open(path, must(Identity(key.Identity)))
	wantReason(t, err, fault.ReasonPluginFailed) // nobody gives the PIN
	pin = "0000"
	if _, err = Open(path, lock); !errors.Is(err, ErrPlugin) || !strings.Contains(err.Error(), "wrong PIN") {
		t.Errorf("a wrong PIN gives %v", err)
	}
	t.Setenv("PATH", t.TempDir())
	_, err = Open(path, lock)
	wantReason(t, err, fault.ReasonNoPlugin)
	wantReason(t, s.Update(mint), fault.ReasonNoPlugin)
}

func TestProveCatchesAKeyThatIsNotThere(t *testing.T) {
	key := ageplugin.NewKey(t, "")
	lock := must(Identity(key.Identity))
	wantErr(t, lock.Prove(), ErrPlugin)
	plugIn(t, ageplugin.NewKey(t, ""))
	wantErr(t, lock.Prove(), ErrPlugin)
	plugIn(t, key)
	wantErr(t, lock.Prove(), nil)
}

func TestRecoveryKeysSurviveEverySave(t *testing.T) {
	own, spare := ageplugin.NewKey(t, ""), ageplugin.NewKey(t, "")
	paper := must(age.GenerateX25519Identity())
	plugIn(t, own)
	lock := must(Identity(own.Identity))
	s := create(t, lock)
	earlier := must(Open(s.Path(), lock))
	for _, recipient := range []string{paper.Recipient().String(), spare.Recipient, strings.ToUpper(spare.Recipient)} {
		wantErr(t, s.AddRecovery(recipient), nil)
	}
	wantErr(t, earlier.Update(mint), nil)
	if c := earlier.Contents(); len(c.Recovery) != 2 || c.FormatVersion() != 2 || earlier.Recovered() {
		t.Errorf("got %q in version %d", c.Recovery, c.FormatVersion())
	}
	if _, err := age.Decrypt(bytes.NewReader(must(os.ReadFile(s.Path()))), paper); err != nil {
		t.Errorf("age alone does not open it: %v", err)
	}

	// The key is lost. Neither recovery key saves until there is a new lock, which would drop the old one.
	plugIn(t, spare)
	for _, identity := range []string{own.Identity + paper.String(), spare.Identity} {
		s = must(Open(s.Path(), must(Identity(identity))))
		if !s.Recovered() || s.Contents().Serial != 1 {
			t.Errorf("recovered %t, serial %d", s.Recovered(), s.Contents().Serial)
		}
		wantReason(t, s.Update(mint), fault.ReasonRecovered)
	}
	next := identityLock()
	wantErr(t, s.ChangeLock(next), nil)
	wantErr(t, s.Update(mint), nil)
	must(Open(s.Path(), must(Identity(paper.String()))))

	wantErr(t, s.RemoveRecovery(paper.Recipient().String()), nil)
	_, err := Open(s.Path(), must(Identity(paper.String())))
	wantErr(t, err, ErrWrongLock)
	wantErr(t, s.RemoveRecovery(spare.Recipient), nil)
	if version := must(Open(s.Path(), next)).Contents().FormatVersion(); version != 1 {
		t.Errorf("without recovery keys the version is %d", version)
	}
}

func TestRecoveryRefuses(t *testing.T) {
	other := must(age.GenerateX25519Identity())
	good := other.Recipient().String()
	lock := identityLock()
	own, _ := lock.Recipient()
	s := create(t, lock)
	before := must(os.ReadFile(s.Path()))
	for _, bad := range []string{
		"", "age1", good[:len(good)-1], other.String(), own, "ssh-ed25519 AAAA", "age1tag1qqqq",
		must(age.GenerateHybridIdentity()).Recipient().String(), plugin.EncodeRecipient("absent", []byte{1}),
	} {
		err := s.AddRecovery(bad)
		if err == nil || strings.Contains(strings.ToUpper(err.Error()), other.String()[20:]) {
			t.Errorf("%.20q gives %v", bad, err)
		}
	}
	if s.RemoveRecovery(good) == nil || !bytes.Equal(before, must(os.ReadFile(s.Path()))) {
		t.Error("a refusal changed the store, or there was none")
	}

	wantErr(t, s.AddRecovery(good), nil)
	wantReason(t, s.ChangeLock(cheap("secret")), fault.ReasonRecoveryPassphrase)
	wantReason(t, create(t, cheap("secret")).AddRecovery(good), fault.ReasonRecoveryPassphrase)
	quantum := create(t, must(Identity(must(age.GenerateHybridIdentity()).String())))
	if quantum.AddRecovery(good) == nil {
		t.Error("a classic key may weaken a post-quantum lock")
	}
	wantErr(t, quantum.AddRecovery(must(age.GenerateHybridIdentity()).Recipient().String()), nil)
}

func encrypted(plaintext string, recipient age.Recipient) (binary, armored []byte) {
	var file, text bytes.Buffer
	w := must(age.Encrypt(&file, recipient))
	must(w.Write([]byte(plaintext)))
	must(0, w.Close())
	w = armor.NewWriter(&text)
	must(w.Write(file.Bytes()))
	must(0, w.Close())
	return file.Bytes(), text.Bytes()
}

func TestAnEncryptedIdentity(t *testing.T) {
	identity := must(NewIdentity())
	const decomposed = "cafe\u0301" // as age takes it from some keyboards
	recipient := must(age.NewScryptRecipient(decomposed))
	recipient.SetWorkFactor(2)
	give := func(passphrase string) func() (string, error) {
		return func() (string, error) { return passphrase, nil }
	}
	binary, armored := encrypted(identity, recipient)
	saved := append([]byte("\ufeff\r\n"), bytes.ReplaceAll(armored, []byte("\n"), []byte("\r\n"))...)
	for _, file := range [][]byte{binary, armored, saved} {
		if got, err := DecryptIdentity(file, give(decomposed+"\n")); !IsEncrypted(file) || got != identity {
			t.Errorf("got %v", err)
		}
		_, err := DecryptIdentity(file, give("other"))
		wantErr(t, err, ErrWrongLock)
		if _, err := DecryptIdentity(file[:len(file)-40], give(decomposed)); err == nil || errors.Is(err, ErrDamaged) {
			t.Errorf("a cut identity gives %v, which must not blame the store", err)
		}
	}
	if IsEncrypted([]byte(identity)) {
		t.Error("a plain identity counts as encrypted")
	}
	binary, _ = encrypted(identity, must(age.GenerateX25519Identity()).Recipient())
	_, err := DecryptIdentity(binary, nil)
	wantReason(t, err, fault.ReasonEncryptedIdentity)
}

func FuzzIdentityFile(f *testing.F) {
	key := ageplugin.NewKey(f, "")
	binary, armored := encrypted(key.Identity, must(age.GenerateX25519Identity()).Recipient())
	for _, seed := range []string{key.Identity, key.Recipient, must(NewIdentity()), string(binary), string(armored), "age1tag1q"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if lock, err := Identity(file); err == nil && (len(lock.keys) == 0 || IsEncrypted([]byte(file))) {
			t.Errorf("took %q for an identity", file)
		}
		_, _ = DecryptIdentity([]byte(file), func() (string, error) { return "", errors.New("nobody is there") })
		recipient, err := parseRecipient(file, nil)
		if p, isPlugin := recipient.(pluginRecipient); err == nil && isPlugin && filepath.Base(p.inner.Name()) != p.inner.Name() {
			t.Errorf("%q names a program by a path", file)
		}
	})
}
