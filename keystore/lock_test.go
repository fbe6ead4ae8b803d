package keystore

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/armor"
)

func cheap(passphrase string) Lock { return must(PassphraseWithWorkFactor(passphrase, 2)) }

func TestAgeAloneOpensAStore(t *testing.T) {
	identity, hybrid := must(age.GenerateX25519Identity()), must(age.GenerateHybridIdentity())
	for key, lock := range map[age.Identity]Lock{
		identity:                                 must(Identity(identity.String())),
		hybrid:                                   must(Identity(hybrid.String())),
		must(age.NewScryptIdentity("caf\u00e9")): cheap("cafe\u0301\n"),
	} {
		path := create(t, lock).Path()
		var doc struct{ Format, Name string }
		wantErr(t, json.Unmarshal(must(io.ReadAll(must(age.Decrypt(bytes.NewReader(must(os.ReadFile(path))), key)))), &doc), nil)
		if doc.Format != "rfidctl-keystore" || doc.Name != "maker" {
			t.Errorf("got %+v", doc)
		}
		if _, want := key.(*age.ScryptIdentity); must(NeedsPassphrase(path)) != want {
			t.Errorf("NeedsPassphrase is not %t", want)
		}
		for _, wrong := range []Lock{{}, identityLock(), cheap("cafe")} {
			_, err := Open(path, wrong)
			wantErr(t, err, ErrWrongLock)
		}
	}
}

func TestArmoredStoreOpens(t *testing.T) {
	lock := identityLock()
	var armored strings.Builder
	w := armor.NewWriter(&armored)
	must(w.Write(must(os.ReadFile(create(t, lock).Path()))))
	wantErr(t, w.Close(), nil)
	padded := strings.ReplaceAll(armored.String(), "\n", " \n\t")
	for _, file := range []string{armored.String(), padded, "\ufeff\r\n" + strings.ReplaceAll(armored.String(), "\n", "\r\n")} {
		wantErr(t, must(Open(write(t, []byte(file)), lock)).Update(mint), nil)
	}
}

func TestPassphraseIsTheSameFromAnywhere(t *testing.T) {
	s := create(t, cheap("first"))
	wantErr(t, s.ChangeLock(cheap("\ufeffcafe\u0301 au lait\r\n")), nil)
	wantErr(t, s.Update(mint), nil)
	for passphrase, want := range map[string]error{
		"caf\u00e9 au lait": nil, "\ncaf\u00e9 au lait\n\n": nil, "caf\u00e9 au lait ": ErrWrongLock, "first": ErrWrongLock,
	} {
		_, err := Open(s.Path(), cheap(passphrase))
		wantErr(t, err, want)
	}
	for _, bad := range []string{"", " \n", "two\nlines", "\xe9"} {
		if _, err := Passphrase(bad); err == nil {
			t.Errorf("%q is taken as a passphrase", bad)
		}
	}
}

func TestStaleProcessDoesNotUndoANewLock(t *testing.T) {
	old := identityLock()
	s := create(t, old)
	stale := must(Open(s.Path(), old))
	wantErr(t, s.ChangeLock(identityLock()), nil)
	wantErr(t, stale.Update(mint), ErrWrongLock)
}

func TestStoreStaysWithTheIdentityThatOpenedIt(t *testing.T) {
	first, second := must(NewIdentity()), must(NewIdentity())
	path := create(t, must(Identity(second))).Path()
	both := "\ufeff" + strings.ReplaceAll(first+"\n  "+second, "\n", " \r\n")
	wantErr(t, must(Open(path, must(Identity(both)))).Update(mint), nil)
	_, err := Open(path, must(Identity(second)))
	wantErr(t, err, nil)

	if _, err := Identity(first[:len(first)-3]); err == nil || strings.Contains(err.Error(), first[len(first)-20:len(first)-10]) {
		t.Errorf("a cut identity gives %v", err)
	}
}

// Were these limits missed, the work factor would ask for a terabyte and the file fill the memory.
func TestLimitsRefuseBeforeTheWork(t *testing.T) {
	lock := cheap("secret")
	path := create(t, lock).Path()
	_, err := Open(write(t, bytes.Replace(must(os.ReadFile(path)), []byte(" 2\n"), []byte(" 30\n"), 1)), lock)
	wantErr(t, err, ErrTooLarge)

	wantErr(t, os.Truncate(path, MaxSize+1), nil)
	_, err = Open(path, lock)
	wantErr(t, err, ErrTooLarge)
	_, err = NeedsPassphrase(path)
	wantErr(t, err, ErrTooLarge)

	for _, workFactor := range []int{0, MaxWorkFactor + 1} {
		if _, err := PassphraseWithWorkFactor("secret", workFactor); err == nil {
			t.Errorf("work factor %d is taken", workFactor)
		}
	}
}
