package cost

import "github.com/rfidctl/rfidctl/internal/card/apdu"

// Traffic is what crossed the air.
type Traffic struct {
	APDUs int
	Bytes int // of commands and answers, with their headers and status words
}

// A Meter is a transport that counts its traffic.
type Meter struct {
	apdu.Transport
	Traffic
}

// Transmit counts a command and its answer.
func (m *Meter) Transmit(command []byte) ([]byte, error) {
	answer, err := m.Transport.Transmit(command)
	m.APDUs++
	m.Bytes += len(command) + len(answer)
	return answer, err
}
