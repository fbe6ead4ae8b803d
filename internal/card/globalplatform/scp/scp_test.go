package scp_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// The values in testdata were computed with OpenSSL, by a script that shares no code with rfidctl.

func split(all []byte) scp.Keys {
	size := len(all) / 3
	return scp.Keys{all[:size], all[size : 2*size], all[2*size:]}
}

func channelOf(v map[string][]byte) *scp.Channel {
	return scp.NewChannel(scp.Protocol(v["protocol"][0]), split(v["keys"]), v["host_challenge"], v["card_challenge"])
}

func parse(t *testing.T, raw []byte) apdu.Command {
	t.Helper()
	command, err := apdu.Parse(raw)
	if err != nil {
		t.Fatal(err)
	}
	return command
}

func eachChannel(t *testing.T, test func(t *testing.T, v map[string][]byte)) {
	for _, vector := range tagtest.Vectors(t, "testdata/channels.txt") {
		t.Run(vector.Comment, func(t *testing.T) { test(t, vector.Values) })
	}
}

func TestChannelVectors(t *testing.T) {
	eachChannel(t, func(t *testing.T, v map[string][]byte) {
		host, card := channelOf(v), channelOf(v)
		if !bytes.Equal(host.CardCryptogram, v["card_cryptogram"]) || !bytes.Equal(host.HostCryptogram, v["host_cryptogram"]) {
			t.Errorf("the cryptograms are %x and %x", host.CardCryptogram, host.HostCryptogram)
		}
		for _, name := range []string{"command1", "command2", "command3", "command4"} {
			plain, ok := card.Unwrap(parse(t, v[name]))
			if got := host.Wrap(plain).Bytes(); !ok || !bytes.Equal(got, v[name]) {
				t.Fatalf("%s: accepted is %v, and it is wrapped as %x", name, ok, got)
			}
		}
		if got := host.SealKeys(split(v["new_keys"])); !bytes.Equal(got, v["sealed"]) {
			t.Errorf("the keys are sealed as %x", got)
		}
		if got, ok := card.OpenKeys(v["sealed"]); !ok || !got.Equal(split(v["new_keys"])) {
			t.Error("the sealed keys do not open")
		}
	})
}

func TestAChangedCommandIsRefused(t *testing.T) {
	eachChannel(t, func(t *testing.T, v map[string][]byte) {
		for at := range len(v["command1"]) - 1 { // Le has no MAC
			changed := bytes.Clone(v["command1"])
			changed[at] ^= scp.Secured
			command, err := apdu.Parse(changed)
			if err != nil {
				continue
			}
			if _, ok := channelOf(v).Unwrap(command); ok {
				t.Errorf("a change at byte %d passed", at)
			}
		}
		if _, ok := channelOf(v).Unwrap(parse(t, v["command2"])); ok {
			t.Error("a command passed out of its turn")
		}
	})
}

func TestKeysUnderAnotherDEKAreRefused(t *testing.T) {
	eachChannel(t, func(t *testing.T, v map[string][]byte) {
		v["keys"][len(v["keys"])-1] ^= 2 // DES ignores the lowest bit
		if _, ok := channelOf(v).OpenKeys(v["sealed"]); ok {
			t.Error("they opened")
		}
	})
}

func TestSchemeVectors(t *testing.T) {
	for _, vector := range tagtest.Vectors(t, "testdata/schemes.txt") {
		v := vector.Values
		got, ok := scp.Scheme(vector.Comment).Derive(scp.Same(v["master"]), scp.Diversification(v["data"]))
		if !ok || !got.Equal(split(v["keys"])) {
			t.Errorf("%s gives other keys", vector.Comment)
		}
	}
	if _, ok := scp.EMV.Derive(scp.Same(make(scp.Key, 32)), scp.Diversification{}); ok {
		t.Error("a DES scheme took an AES-256 key")
	}
}

func TestKeysAreNeverPrinted(t *testing.T) {
	keys := scp.TestKeys()
	shown := fmt.Sprintf("%v %x %s %q %#v %d", keys, keys, keys[0], keys[0], keys, keys)
	if strings.Contains(shown, "ABC") || strings.Contains(shown, "41") || strings.Contains(shown, "65") {
		t.Error(shown)
	}
}

func greeting(p scp.Protocol, rest int) []byte {
	return slices.Concat(make([]byte, 11), []byte{byte(p)}, make([]byte, rest))
}

func TestParseGreeting(t *testing.T) {
	for _, c := range []struct {
		answer []byte
		size   int
		want   error
	}{
		{greeting(scp.SCP02, 16), scp.Short, nil},
		{greeting(scp.SCP03, 17), scp.Short, nil},
		{greeting(scp.SCP03, 20), scp.Short, nil},
		{greeting(scp.SCP03, 36), scp.Long, nil},
		{greeting(scp.SCP02, 32), scp.Long, scp.ErrGreeting},
		{greeting(scp.SCP03, 16), scp.Short, scp.ErrGreeting},
		{nil, scp.Short, scp.ErrGreeting},
		{greeting(1, 16), scp.Short, scp.UnknownProtocolError{Protocol: 1}},
	} {
		if _, err := scp.ParseGreeting(c.answer, c.size); !errors.Is(err, c.want) {
			t.Errorf("%x: got %v, want %v", c.answer, err, c.want)
		}
	}
}

func FuzzWhatACardOrAHostSends(f *testing.F) {
	var channels []*scp.Channel
	for _, vector := range tagtest.Vectors(f, "testdata/channels.txt") {
		channels = append(channels, channelOf(vector.Values))
		f.Add(vector.Values["sealed"])
	}
	f.Add(greeting(scp.SCP03, 20))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, c := range channels {
			c.OpenKeys(data)
		}
		g, err := scp.ParseGreeting(data, scp.Short)
		if err == nil && !bytes.Equal(g.Bytes(), data) {
			t.Errorf("it is encoded again as %x", g.Bytes())
		}
	})
}
