package gate

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"time"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// slips is the folder through which a running gate learns that one of its torn calls was settled by
// hand. The tag cannot tell it: to the gate's retry it answers "applied" either way.
//
// A gate leaves an empty file for each torn call, named by a hash of its request id, so that it says
// nothing of the tag. Whoever gets an answer to that request renames the file.
type slips struct{ folder string }

const settledSuffix = ".settled"

func slipsOf(d *domain.Domain) slips { return slips{BesideStore(d, ".torn")} }

// BesideStore names a file after d's key store itself, by whichever symbolic link that was reached.
func BesideStore(d *domain.Domain, suffix string) string {
	path := d.Store().Path()
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return path + suffix
	}
	return target + suffix
}

func (s slips) path(requestID string) string {
	hash := sha256.Sum256([]byte(requestID))
	return filepath.Join(s.folder, hex.EncodeToString(hash[:16]))
}

// leave writes the slip of a torn call. It is not flushed, since it means nothing once its gate is gone.
func (s slips) leave(requestID string) error {
	if err := durable.Mkdir(s.folder); err != nil {
		return err
	}
	return os.WriteFile(s.path(requestID), nil, 0o600)
}

// markSettled tells the gate that waits for a request, if one does.
func (s slips) markSettled(requestID string) {
	_ = os.Rename(s.path(requestID), s.path(requestID)+settledSuffix) // for most requests there is no slip
}

func (s slips) isSettled(requestID string) bool {
	_, err := os.Stat(s.path(requestID) + settledSuffix)
	return err == nil
}

// remove takes a slip away. One that stays does no harm, and goes at the next sweep.
func (s slips) remove(requestID string) {
	_ = os.Remove(s.path(requestID))
	_ = os.Remove(s.path(requestID) + settledSuffix)
}

// sweep removes the slips that killed gates left behind.
func (s slips) sweep() {
	files, _ := os.ReadDir(s.folder) // there is no folder before the first tear
	for _, file := range files {
		info, err := file.Info()
		if err == nil && time.Since(info.ModTime()) > RetryWithin {
			_ = os.Remove(filepath.Join(s.folder, file.Name()))
		}
	}
}
