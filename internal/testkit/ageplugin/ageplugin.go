// Package ageplugin is an age plugin for tests, which stands in for a hardware key. As with a YubiKey,
// its identity is no secret, sealing needs no device, and opening needs the device and perhaps its PIN.
//
// A test binary becomes the plugin by calling Main when it is run under the name Program.
package ageplugin

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/plugin"
)

const (
	name       = "testkey"
	stanzaType = name

	// Program is the name under which age looks for the plugin on the PATH.
	Program = "age-plugin-" + name
	// DeviceVariable names the file of the device that is plugged in.
	DeviceVariable = "TESTKEY_DEVICE"
)

// A Key is one hardware key.
type Key struct {
	Device    string // what the device holds, for the file that DeviceVariable names
	Identity  string // the text of its identity file
	Recipient string
}

// NewKey makes a key. If pin is not empty, the plugin asks for it before it opens anything.
func NewKey(t testing.TB, pin string) Key {
	t.Helper()
	secret, err := age.GenerateX25519Identity()
	if err != nil {
		t.Fatal(err)
	}
	public := []byte(secret.Recipient().String())
	recipient := plugin.EncodeRecipient(name, public)
	return Key{
		Device:    secret.String() + " " + pin,
		Identity:  fmt.Sprintf("# Recipient: %s\n%s\n", recipient, plugin.EncodeIdentity(name, public)),
		Recipient: recipient,
	}
}

// Main speaks the plugin protocol on stdin and stdout, and exits.
func Main() {
	p, err := plugin.New(name)
	if err != nil {
		panic(err)
	}
	asRecipient := func(public []byte) (age.Recipient, error) { return slot{p, string(public)}, nil }
	p.HandleRecipient(asRecipient)
	p.HandleIdentityAsRecipient(asRecipient)
	p.HandleIdentity(func(public []byte) (age.Identity, error) { return slot{p, string(public)}, nil })
	os.Exit(p.Main())
}

// A slot is a key as the plugin sees it: by its public half.
type slot struct {
	plugin *plugin.Plugin
	public string
}

// Wrap makes an X25519 stanza under a type of its own, so that nothing but the plugin opens it.
func (s slot) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	recipient, err := age.ParseX25519Recipient(s.public)
	if err != nil {
		return nil, err
	}
	stanzas, err := recipient.Wrap(fileKey)
	if err != nil {
		return nil, err
	}
	return []*age.Stanza{{Type: stanzaType, Args: []string{s.public, stanzas[0].Args[0]}, Body: stanzas[0].Body}}, nil
}

func (s slot) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	for _, stanza := range stanzas {
		if stanza.Type != stanzaType || len(stanza.Args) != 2 || stanza.Args[0] != s.public {
			continue
		}
		secret, err := s.unlockDevice()
		if err != nil {
			return nil, err
		}
		return secret.Unwrap([]*age.Stanza{{Type: "X25519", Args: stanza.Args[1:], Body: stanza.Body}})
	}
	return nil, age.ErrIncorrectIdentity
}

func (s slot) unlockDevice() (age.Identity, error) {
	device, err := os.ReadFile(os.Getenv(DeviceVariable))
	if err != nil {
		return nil, errors.New("no key is plugged in")
	}
	secret, pin, _ := strings.Cut(string(device), " ")
	if pin != "" {
		typed, err := s.plugin.RequestValue("Enter the PIN", true)
		if err != nil {
			return nil, errors.New("no PIN was given")
		}
		if typed != pin {
			return nil, errors.New("wrong PIN")
		}
	}
	_ = s.plugin.DisplayMessage("touch the key") // a client need not show it
	return age.ParseX25519Identity(secret)
}
