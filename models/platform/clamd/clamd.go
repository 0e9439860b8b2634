// Package clamd has uploads scanned for viruses.
package clamd

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const (
	dialTimeout = 5 * time.Second
	scanTimeout = 2 * time.Minute

	maxVerdict = 1 << 10 // a verdict is one short line
)

// Scanner is ClamAV's daemon. With no address it passes everything.
type Scanner struct {
	DB      *store.DB
	Address string
}

// Scan refuses a file that the provider's scanner has not called clean: also
// when the scanner cannot be asked.
func (s Scanner) Scan(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
	fileName string,
	content []byte,
) error {
	size := int64(len(content))
	return s.ScanStream(ctx, actor, partner, fileName, bytes.NewReader(content), size)
}

// ScanStream is Scan for a file of that size which is not in memory.
func (s Scanner) ScanStream(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
	fileName string,
	content io.Reader,
	size int64,
) error {
	if s.Address == "" {
		return nil
	}
	verdict, err := ask(ctx, s.Address, content, size)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	virus, infected := strings.CutSuffix(verdict, " FOUND")
	understood := infected || verdict == "OK"
	if err != nil || !understood {
		s.DB.Log.ErrorContext(ctx, "the virus scanner gave no verdict",
			"answer", verdict, "cause", fmt.Sprint(err), "request", actor.RequestID)
		return models.Refuse(models.Unavailable, "error.scanner")
	}
	if !infected {
		return nil
	}
	err = s.DB.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, models.Event{
			Action:    actionDocumentInfected,
			Actor:     actor.Agent(),
			Object:    partner.Object(),
			PartnerID: partner.ID,
			Reason:    models.Storable(virus, maxVerdict),
			After:     models.Facts{"name": fileName},
		})
	})
	if err != nil {
		return fmt.Errorf("recording an infected upload: %w", err)
	}
	return models.Refuse(models.Invalid, "error.infected")
}

// ask sends content with clamd's INSTREAM command: each chunk after its length,
// and then a length of zero. It returns whatever clamd has said even with an
// error, for the log.
func ask(ctx context.Context, address string, content io.Reader, size int64) (string, error) {
	network := "tcp"
	if strings.Contains(address, "/") {
		network = "unix"
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, scanTimeout)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	command := binary.BigEndian.AppendUint32([]byte("zINSTREAM\x00"), uint32(size))
	request := io.MultiReader(bytes.NewReader(command), content, bytes.NewReader(make([]byte, 4)))
	_, sendErr := io.Copy(conn, request)
	if sendErr != nil {
		// Clamd says why it has hung up. If it was the file that failed, clamd
		// is still waiting.
		_ = conn.SetReadDeadline(time.Now().Add(time.Second))
	}
	answer, err := bufio.NewReader(io.LimitReader(conn, maxVerdict)).ReadString(0)
	verdict := strings.TrimSuffix(strings.TrimPrefix(answer, "stream: "), "\x00")
	if sendErr != nil {
		return verdict, sendErr
	}
	return verdict, err
}
