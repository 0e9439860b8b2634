// Package clamd has uploads scanned for viruses.
package clamd

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Scanner is ClamAV's daemon. With no address it passes everything.
type Scanner struct {
	DB      *store.DB
	Address string
}

// Scan refuses a file that the provider's scanner has not called clean: also when the scanner cannot be asked.
func (s Scanner) Scan(ctx context.Context, actor models.Actor, partner models.Partner, fileName string, content []byte) error {
	if s.Address == "" {
		return nil
	}
	verdict, err := ask(ctx, s.Address, content)
	virus, infected := strings.CutSuffix(verdict, " FOUND")
	switch {
	case err == nil && verdict == "OK":
		return nil
	case err != nil || !infected:
		s.DB.Log.ErrorContext(ctx, "the virus scanner gave no verdict", "answer", verdict, "cause", fmt.Sprint(err), "request", actor.RequestID)
		return models.Refuse(models.Unavailable, "error.scanner")
	}
	err = s.DB.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, models.Event{
			Action: models.DocumentInfected, Actor: actor.Agent(), Object: partner.Object(), PartnerID: partner.ID, Reason: virus, After: models.Facts{"name": fileName},
		})
	})
	if err != nil {
		return err
	}
	return models.Refuse(models.Invalid, "error.infected")
}

// ask sends content with clamd's INSTREAM command: each chunk after its length, and then a length of zero.
func ask(ctx context.Context, address string, content []byte) (verdict string, err error) {
	network := "tcp"
	if strings.Contains(address, "/") {
		network = "unix"
	}
	conn, err := (&net.Dialer{Timeout: 5 * time.Second}).DialContext(ctx, network, address)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	request := net.Buffers{binary.BigEndian.AppendUint32([]byte("zINSTREAM\x00"), uint32(len(content))), content, make([]byte, 4)}
	deadlineErr := conn.SetDeadline(time.Now().Add(2 * time.Minute))
	_, writeErr := request.WriteTo(conn)
	answer, readErr := bufio.NewReader(conn).ReadString(0) // also after a failed write: clamd says why it hung up
	return strings.TrimSuffix(strings.TrimPrefix(answer, "stream: "), "\x00"), errors.Join(deadlineErr, writeErr, readErr)
}
