package keystore

import (
	"bytes"

	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// Backup writes a copy of the store as it is now, under the same lock, and checks that the copy opens
// and holds the same. It never replaces a file. It returns what the copy holds.
func (s *Store) Backup(path string) (*Contents, error) {
	var backup *Store
	err := s.locked(func() (err error) {
		if err := durable.Create(path, s.file, 0o600); err != nil {
			return err
		}
		backup, err = Open(path, s.lock)
		if err != nil {
			return err
		}
		if !bytes.Equal(backup.plaintext, s.plaintext) {
			return ErrDamaged
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return backup.Contents(), nil
}
