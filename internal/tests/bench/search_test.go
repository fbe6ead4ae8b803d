package bench

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// BenchmarkKeySearch issues a fleet of tags and taps some. It sets one authentication (ns/op) beside
// the usual private scheme, where each tag has an AES key and the reader tries them until one fits.
// That reader either expands each key as it goes (trial), or keeps them all expanded, at 500 bytes a
// tag (cached). Issuing a million tags takes a minute or two; -short leaves that out.
func BenchmarkKeySearch(b *testing.B) {
	for _, tags := range []int{1_000, 1_000_000} {
		b.Run(fmt.Sprint("tags=", tags), func(b *testing.B) {
			if testing.Short() && tags > 1_000 {
				b.Skip("issuing takes minutes")
			}
			keySearch(b, tags)
		})
	}
}

func keySearch(b *testing.B, tags int) {
	const turn = 50 // taps for each search, which at a million tags takes far longer
	ring := newKeyring()
	fleet := issue(b, ring, tags)
	keys, expanded := make([]protocol.Key, tags), make([]cipher.Block, tags)
	expand := func(i int) cipher.Block {
		block, err := aes.NewCipher(keys[i][:])
		check(b, err)
		return block
	}
	for i := range fleet {
		keys[i] = fleet[i].Access
		expanded[i] = expand(i)
	}
	runtime.GC()

	var ours, trial, cached watch
	for b.Loop() {
		for range turn {
			i := spread(len(ours.runs), tags)
			ours.authenticate(b, ring, take(b, ring, fleet[i]), tagID(i))
		}
		i := spread(len(trial.runs), tags)
		trial.search(b, i, expand)
		cached.search(b, i, func(i int) cipher.Block { return expanded[i] })
	}
	b.ReportMetric(ours.mean(), "ns/op")
	b.ReportMetric(trial.mean(), "trial-ns/op")
	b.ReportMetric(cached.mean(), "cached-ns/op")
	b.ReportMetric(trial.mean()/ours.mean(), "x-faster-than-trial")
	b.ReportMetric(cached.mean()/ours.mean(), "x-faster-than-cached")
}

// spread picks the nth tag to tap. The picks come in pairs around the middle of the fleet, so that
// even a few searches try half the keys on average.
func spread(n, tags int) int {
	_, fraction := math.Modf(0.5 + float64((n+1)/2)*math.Phi)
	i := int(fraction * float64(tags))
	if n%2 == 1 {
		return tags - 1 - i
	}
	return i
}

func tagID(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) }

// issue returns the access entry of each tag in a fleet, made as `tag take` makes it.
func issue(b *testing.B, ring session.Keyring, tags int) []protocol.EntryKeys {
	fleet, failures := make([]protocol.EntryKeys, tags), make([]error, runtime.GOMAXPROCS(0))
	var workers sync.WaitGroup
	for w := range failures {
		workers.Go(func() {
			for i := w; i < tags && failures[w] == nil; i += len(failures) {
				fleet[i], failures[w] = ring.Current.NewEntry(rand.Reader, tagID(i))
			}
		})
	}
	workers.Wait()
	check(b, errors.Join(failures...))
	return fleet
}

// search times finding the tag that encrypted a challenge, at one AES block for each key tried.
func (w *watch) search(b *testing.B, tag int, key func(int) cipher.Block) {
	var challenge, answer, guess [aes.BlockSize]byte
	rand.Read(challenge[:])
	key(tag).Encrypt(answer[:], challenge[:])
	found := -1
	w.time(func() {
		for guess != challenge {
			found++
			key(found).Decrypt(guess[:], answer[:])
		}
	})
	if found != tag {
		b.Fatalf("the search found tag %d, not %d", found, tag)
	}
}
