package conformance

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// nearImages returns every truncation of an image, and the image with each byte at each edge.
func nearImages(image []byte) (near [][]byte) {
	for i, was := range image {
		near = append(near, image[:i])
		for _, value := range []byte{0, was - 1, was + 1, 0x80, 0xFF} {
			changed := slices.Clone(image)
			changed[i] = value
			near = append(near, changed)
		}
	}
	return near
}

// wrappedImages returns logs that would end with their image if lengths were taken modulo 65536.
func wrappedImages() (wrapped [][]byte) {
	for _, entries := range []int{8, 16, 128, 255} {
		size := 1<<16/entries - 1
		image := binary.BigEndian.AppendUint16([]byte{1, 0, 1, 2, 3, 4, byte(protocol.Log), 0}, uint16(size))
		wrapped = append(wrapped, append(append(image, byte(entries)), make([]byte, uint16(2+entries*(2+size)))...))
	}
	return wrapped
}

func TestBothTagsJudgeAndRunOddImagesAlike(t *testing.T) {
	t.Parallel()
	mock, applet := inUse(t, tagtest.Mock, every), inUse(t, tagtest.Applet, every)
	sessions := []*session.Session{mock.open(bob.member()), applet.open(bob.member())}
	calls := []session.Call{
		every.builtIn(bob, protocol.Update, nil),
		every.call(bob, "enter", lasting, "text=in"),
		every.call(bob, "set", lasting, settings()...),
		every.call(bob, "twice", lasting),
		every.call(bob, "read", lasting),
	}
	images, accepted := append(nearImages(every.image(true, "recent=a")), wrappedImages()...), 0
	tried := 0
	for i := 0; i < len(images); i += stride(11) {
		image := images[i]
		tried++
		calls[0].Arguments = image
		for _, call := range calls {
			r, err := sessions[0].Call(call)
			if got, want := outcome(sessions[1].Call(call)), outcome(r, err); got != want {
				t.Fatalf("with the image %x\napplet %s\nmock   %s", image, got, want)
			}
			if session.Refused(err, protocol.BadImage, protocol.Incompatible) {
				break
			} else if call.Token.Method == protocol.MethodUpdate {
				accepted++
			}
		}
		// The next image meets the same old fields.
		for _, s := range sessions {
			mock.ok(errOf(s.Call(every.builtIn(bob, protocol.Update, every.image(false, "count=300", "record=b")))))
		}
		if tried%500 == 0 { // a session has only so many messages
			sessions = []*session.Session{mock.open(bob.member()), applet.open(bob.member())}
		}
	}
	if accepted < tried/10 || accepted > tried*9/10 {
		t.Errorf("%d of %d images were accepted", accepted, tried)
	}
	t.Logf("%d images, %d accepted", tried, accepted)
}
