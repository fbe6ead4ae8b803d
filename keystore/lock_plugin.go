package keystore

import (
	"errors"
	"slices"

	"filippo.io/age"
	"filippo.io/age/plugin"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// ErrPlugin reports that an age plugin is missing or has failed. It says nothing about the store.
var ErrPlugin = errors.New("an age plugin cannot be used")

// Prove checks that the lock opens what it seals. A plugin can seal for a key that is not plugged in,
// or no longer exists, so call this before a store depends on a new lock. Other locks need no proof.
func (l Lock) Prove() error {
	if len(l.keys) == 0 || !l.keys[0].isPlugin() {
		return nil
	}
	probe, err := l.seal([]byte("probe"), nil)
	if err != nil {
		return err
	}
	_, err = decrypt(probe, l.keys[0].identity)
	if err == nil || errors.Is(err, ErrPlugin) {
		return err
	}
	return explainPlugin(errors.New("it cannot open what it has locked"))
}

// UsesPlugin reports whether opening a store may start a plugin, which may wait for a PIN or a touch.
func (l Lock) UsesPlugin() bool { return slices.ContainsFunc(l.keys, lockKey.isPlugin) }

func (k lockKey) isPlugin() bool {
	_, is := k.identity.(pluginIdentity)
	return is
}

// pluginUI is what the lock's plugins talk to the user with.
func (l Lock) pluginUI() *plugin.ClientUI {
	if l.ui == nil {
		return &plugin.ClientUI{}
	}
	return l.ui
}

// pluginIdentity and pluginRecipient mark a plugin's failures, so that none is taken for a damaged store.
type pluginIdentity struct{ inner *plugin.Identity }

func (p pluginIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	fileKey, err := p.inner.Unwrap(stanzas)
	if err != nil && !errors.Is(err, age.ErrIncorrectIdentity) {
		return nil, explainPlugin(err)
	}
	return fileKey, err
}

type pluginRecipient struct{ inner *plugin.Recipient }

func (p pluginRecipient) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	stanzas, _, err := p.WrapWithLabels(fileKey)
	return stanzas, err
}

func (p pluginRecipient) WrapWithLabels(fileKey []byte) ([]*age.Stanza, []string, error) {
	stanzas, labels, err := p.inner.WrapWithLabels(fileKey)
	if err != nil {
		return nil, nil, explainPlugin(err)
	}
	return stanzas, labels, nil
}

func explainPlugin(err error) error {
	if missing, ok := errors.AsType[*plugin.NotFoundError](err); ok {
		return fault.New(fault.Locked, "%w: age-plugin-%s was not found", ErrPlugin, missing.Name).
			Because(fault.ReasonNoPlugin).Hint("install it in a folder of the PATH")
	}
	return fault.New(fault.Locked, "%w: %s", ErrPlugin, text.Escape(err.Error())).
		Because(fault.ReasonPluginFailed).Hint("plug its key in, and give its PIN at a terminal if it has one")
}
