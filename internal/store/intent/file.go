package intent

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

const (
	magic   = "rfidctl-intent"
	version = 1
	maxSize = 4 << 10
	noun    = "note of an unfinished change"
)

// A Folder holds the intents of one key store.
type Folder struct {
	KeyStore string      // the key store's path
	Self     keystore.ID // the id of its domain card
	Now      time.Time
}

// prefix returns the path of a change's notes, without the tag id that ends it.
func (f Folder) prefix(change string, details [][]byte) string {
	sum := protocol.Hash("intent "+change, append([][]byte{f.Self[:]}, details...)...)
	return filepath.Join(f.KeyStore+".pending", hex.EncodeToString(sum[:16])+"-")
}

// For returns the intent to make a change to a tag.
func (f Folder) For(tag tagid.ID, change string, details ...[]byte) Intent {
	return f.read(f.prefix(change, details)+tag.String(), tag)
}

// Any finds an open intent to make this change to any tag, for a change that leaves a tag nameless.
func (f Folder) Any(change string, details ...[]byte) Intent {
	dir, prefix := filepath.Split(f.prefix(change, details))
	files, _ := os.ReadDir(dir) // no folder, no intents
	for _, file := range files {
		id, ok := strings.CutPrefix(file.Name(), prefix)
		if !ok {
			continue
		}
		tag, err := tagid.Parse(id)
		if err != nil {
			continue
		}
		return f.read(dir+file.Name(), tag)
	}
	return Intent{}
}

func (f Folder) read(path string, tag tagid.ID) Intent {
	in := Intent{Tag: tag, Value: keystore.NewID(), path: path, now: f.Now}
	info, err := os.Lstat(path)
	if err != nil {
		return in
	}
	in.Open, in.Noted = true, info.ModTime()
	source, err := text.ReadFile(path, maxSize)
	if err != nil {
		in.err = err
		return in
	}
	in.Value, err = parse(source)
	if err != nil {
		in.err = fmt.Errorf("%s: %w", text.Escape(path), err)
	}
	return in
}

var errDamaged = fault.New(fault.Input, "this %s is damaged", noun).Because(ReasonDamaged)

func parse(source string) (keystore.ID, error) {
	words := strings.Fields(source)
	if len(words) < 2 || words[0] != magic {
		return keystore.ID{}, errDamaged
	}
	stated, _ := strconv.Atoi(words[1]) // 0 if it is no number
	if stated > version {
		return keystore.ID{}, fault.Newer(noun, stated, version)
	}
	var value keystore.ID
	if stated != version || len(words) != 3 || value.UnmarshalText([]byte(words[2])) != nil {
		return keystore.ID{}, errDamaged
	}
	return value, nil
}

func (in Intent) write(at time.Time) error {
	if err := durable.Replace(in.path, fmt.Appendf(nil, "%s %d %s\n", magic, version, in.Value), 0o600); err != nil {
		return err
	}
	in.date(at)
	return nil
}

// date keeps the time of an attempt as its note's modification time. If that fails, the system's own will do.
func (in Intent) date(at time.Time) { _ = os.Chtimes(in.path, at, at) }
