package domain

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// An intent notes a change before it is sent. If the tag leaves before it answers, the note lets the
// same command tell "I did this a moment ago" from "this was never possible". Intents hold no secret,
// so they are small files beside the key store, and noting one costs no passphrase work.
type intent struct {
	path string // empty if the tap keeps no intents
	tag  tagid.ID

	open     bool        // an earlier run left the note
	value    keystore.ID // as noted, or else new and random
	replaced keystore.ID // the value of an open note about something else, which stands if this change fails
	err      error       // the note cannot be read, so it must be neither acted on nor replaced
}

const (
	intentMagic   = "rfidctl-intent"
	intentVersion = 1
	maxIntent     = 4 << 10
)

func (t *Tap) intentPrefix(what string, details ...[]byte) string {
	sum := protocol.Hash("intent "+what, append([][]byte{t.d.self[:]}, details...)...)
	return filepath.Join(t.d.store.Path()+".pending", hex.EncodeToString(sum[:16])+"-")
}

// intent names one change to one tag.
func (t *Tap) intent(tag tagid.ID, what string, details ...[]byte) intent {
	if t.Untracked {
		return intent{tag: tag, value: keystore.NewID()}
	}
	return readIntent(t.intentPrefix(what, details...)+tag.String(), tag)
}

// anyIntent finds a pending change of this kind to any tag, for a change that leaves a tag nameless.
func (t *Tap) anyIntent(what string, details ...[]byte) intent {
	dir, prefix := filepath.Split(t.intentPrefix(what, details...))
	files, _ := os.ReadDir(dir) // no folder, no intents
	for _, f := range files {
		if id, ok := strings.CutPrefix(f.Name(), prefix); ok {
			if tag, err := tagid.Parse(id); err == nil {
				return readIntent(dir+f.Name(), tag)
			}
		}
	}
	return intent{}
}

func readIntent(path string, tag tagid.ID) intent {
	in := intent{path: path, tag: tag, value: keystore.NewID()}
	if _, err := os.Lstat(path); err != nil {
		return in
	}
	source, err := text.ReadFile(path, maxIntent)
	if in.open, in.err = true, err; err == nil {
		if in.value, err = parseIntent(source); err != nil {
			in.err = fmt.Errorf("%s: %w", text.Escape(path), err)
		}
	}
	return in
}

// about ties the note's value to a detail that is not in its name. A note about another is replaced.
func (in intent) about(detail []byte) intent {
	digest := protocol.Hash("intent detail", detail)[:8]
	if !bytes.HasSuffix(in.value[:], digest) {
		if in.open {
			in.replaced = in.value
		}
		in.open, in.value = false, keystore.NewID()
		copy(in.value[8:], digest)
	}
	return in
}

func parseIntent(source string) (keystore.ID, error) {
	const noun = "note of an unfinished change"
	var value keystore.ID
	if words := strings.Fields(source); len(words) >= 2 && words[0] == intentMagic {
		version, _ := strconv.Atoi(words[1])
		if version > intentVersion {
			return value, fault.Newer(noun, version, intentVersion)
		}
		if version == intentVersion && len(words) == 3 && value.UnmarshalText([]byte(words[2])) == nil {
			return value, nil
		}
	}
	return keystore.ID{}, fault.New(fault.Input, "this %s is damaged", noun).
		Hint("delete it, and check with `rfidctl tag info` whether the change was made")
}

func (in intent) write(value keystore.ID) error {
	return durable.Replace(in.path, fmt.Appendf(nil, "%s %d %s\n", intentMagic, intentVersion, value), 0o600)
}

// around notes the intent, makes the change, and then runs after. The note stays if the outcome is
// unknown or after fails, and if an earlier run's was open and this one did not get through.
func (in intent) around(change, after func() error) error {
	if in.err != nil {
		return in.err
	}
	if in.path != "" {
		if err := os.Mkdir(filepath.Dir(in.path), 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
			return fault.New(fault.Other, "cannot note the change before making it: %w", err).
				Hint("check that the key store's folder can be written; the tag was not changed")
		}
		if err := in.write(in.value); err != nil {
			return err
		}
	}
	if err := change(); err != nil {
		switch {
		case fault.KindOf(err) == fault.Torn || in.open:
		case !in.replaced.IsZero():
			err = cmp.Or(in.write(in.replaced), err)
		default:
			in.forget()
		}
		return err
	}
	return in.finish(after)
}

// finish closes an intent whose change is known to have been made. after may be nil.
func (in intent) finish(after func() error) error {
	if in.err != nil {
		return in.err
	}
	if after != nil {
		if err := after(); err != nil {
			return err
		}
	}
	in.forget()
	return nil
}

// forget may fail unnoticed: a stale note only makes a repeated command succeed.
func (in intent) forget() { _ = os.Remove(in.path) }
