package feeds

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
)

// statusError is an HTTP status that is no success.
type statusError int

func (s statusError) Error() string { return fmt.Sprintf("it answered with status %d", int(s)) }

// post sends a batch as one signed request. A status of 2xx acknowledges all of it.
func post(
	ctx context.Context,
	peer *egress.Peer,
	b batch,
	secret keys.Secret,
	now time.Time,
) error {
	target, err := url.Parse(b.feed.Settings.Address)
	if err != nil {
		return egress.ErrNoSuchHost
	}
	texts := make([][]byte, len(b.messages))
	for i, m := range b.messages {
		texts[i] = m.text
	}
	body := fmt.Appendf(nil, `{"events":[%s]}`, bytes.Join(texts, []byte(",")))
	timestamp := strconv.FormatInt(now.Unix(), 10)
	mac := hmac.New(sha256.New, secret.Reveal())
	mac.Write([]byte(timestamp + "."))
	mac.Write(body)

	header := http.Header{}
	header.Set("Content-Type", "application/json")
	header.Set("Gerbang-Timestamp", timestamp)
	header.Set("Gerbang-Signature", hex.EncodeToString(mac.Sum(nil)))
	request := egress.PeerRequest{Method: http.MethodPost, URL: target, Header: header, Body: body}
	response, _, err := peer.Do(ctx, request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return statusError(response.StatusCode)
	}
	return nil
}
