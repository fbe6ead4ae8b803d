package globalplatform

import (
	"bytes"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
)

// A Part is one of the lists in a card's registry (section 11.4.2.1).
type Part byte

// The parts.
const (
	Itself              Part = 0x80
	Applets             Part = 0x40
	Packages            Part = 0x20
	PackagesWithModules Part = 0x10
)

// Selectable is the life cycle state of an applet that works.
const Selectable = 0x07

// An Entry is an applet or a package in a card's registry.
type Entry struct {
	AID   []byte
	State byte
}

// maxPages keeps a card that always has more to say from holding the host for good.
const maxPages = 64

var errRegistry = errors.New("the card's list of its applets and packages is malformed")

// Find looks an applet or a package up. It returns nil if the card has none of that AID.
func (s *Session) Find(part Part, aid []byte) (*Entry, error) {
	// Old cards do not search, so the whole list is read.
	entries, err := s.list(part, StatusTagged, parseTagged)
	if errors.Is(err, apdu.WrongP1P2) {
		entries, err = s.list(part, 0, parseUntagged)
	}
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(entries, func(e Entry) bool { return bytes.Equal(e.AID, aid) })
	if at < 0 {
		return nil, nil
	}
	return &entries[at], nil
}

func (s *Session) list(part Part, format byte, parse func([]byte) ([]Entry, error)) ([]Entry, error) {
	var all []byte
	command := apdu.Command{CLA: CLA, INS: InsGetStatus, P1: byte(part), P2: format, Data: tlv.Encode(TagAID)}
	for range maxPages {
		page, status, err := transmit(s.manager.card, s.channel.Wrap(command).Bytes())
		if err != nil {
			return nil, err
		}
		all = append(all, page...)
		switch status {
		case apdu.OK, NoSuchData, apdu.NotFound: // the last two stand for an empty list
			return parse(all)
		case MoreData:
			command.P2 |= StatusNext
		default:
			return nil, status
		}
	}
	return nil, errRegistry
}

func parseTagged(list []byte) ([]Entry, error) {
	objects, whole := tlv.Parse(list)
	if !whole {
		return nil, errRegistry
	}
	var entries []Entry
	for _, o := range objects {
		aid, state := tlv.Find(o.Value, TagAID), tlv.Find(o.Value, TagLifeCycle)
		if o.Tag != TagEntry || len(aid) == 0 {
			return nil, errRegistry
		}
		entry := Entry{AID: aid}
		if len(state) > 0 {
			entry.State = state[0]
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// parseUntagged reads the older form: the AID after its length, the state, and a byte of privileges.
func parseUntagged(list []byte) ([]Entry, error) {
	var entries []Entry
	for len(list) > 0 {
		fields, rest, ok := tlv.CutCounted(list, 1)
		if !ok || len(rest) < 2 {
			return nil, errRegistry
		}
		entries, list = append(entries, Entry{AID: fields[0], State: rest[0]}), rest[2:]
	}
	return entries, nil
}
