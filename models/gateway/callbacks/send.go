package callbacks

import (
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// How much of an answer, and of a credential, is stored.
const (
	maxAnswerBytes   = 2 << 10
	credentialPrefix = 8
)

// request is one attempt's request, and what in it must not be stored whole.
type request struct {
	egress.Request
	credentials []string
}

// send makes one attempt, with the endpoint, the format and the secret that are
// in force now.
func (c *Callbacks) send(ctx context.Context, j job) result {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	attempt := models.CallbackAttempt{At: c.db.Now()}
	began := time.Now()
	var answer egress.Answer
	req, err := c.buildRequest(ctx, j, attempt.At)
	if err == nil {
		answer, err = c.egress.Post(ctx, req.Request)
	}
	if refusal, ok := errors.AsType[*models.Error](err); ok {
		attempt.Trouble = refusal.Key
	} else if err != nil {
		attempt.Trouble = errUnsigned.Key
		c.db.ReportItem(ctx, "preparing a callback", err, "event", j.EventID())
	}

	var headers []string
	for _, header := range req.Headers {
		headers = append(headers, header[0]+": "+header[1])
	}
	attempt.URL = req.URL
	attempt.Headers = req.scrub(strings.Join(headers, "\n"))
	attempt.Body = models.HideSecrets(string(req.Body))
	attempt.Status = answer.Status
	attempt.Answer = models.Storable(req.scrub(string(answer.Body)), maxAnswerBytes)
	attempt.Took = time.Since(began)
	return result{event: applyAttempt(j.Callback, attempt, c.db.Now()), attempt: attempt}
}

// scrub cuts the request's credentials short in text. The answer needs it too: a
// receiver that is being debugged echoes what it got, and what it expected.
func (r request) scrub(text string) string {
	for _, credential := range r.credentials {
		text = strings.ReplaceAll(text, credential, credential[:credentialPrefix]+"…")
	}
	return models.HideSecrets(text)
}

// buildRequest returns a signed request. If only the signing fails, it returns the
// unsigned request beside the error, so that the attempt shows where it was to go.
func (c *Callbacks) buildRequest(ctx context.Context, j job, now time.Time) (request, error) {
	receiver, err := c.access.ReceiverOf(ctx, j.PublicID)
	if err != nil {
		return request{}, err
	}
	target, err := url.Parse(receiver.URL)
	if err != nil {
		return request{}, err
	}
	var req request
	if receiver.Format == models.SNAPFormat {
		req, err = c.inSNAPFormat(ctx, j, target.RequestURI(), now)
	} else {
		req, err = c.inEwalletFormat(j, receiver, target.RequestURI(), now)
	}
	req.URL = receiver.URL
	req.Mode = j.Mode
	req.Headers = append(req.Headers,
		egress.UserAgent,
		[2]string{"Accept", "application/json"},
		[2]string{"X-Event-Id", j.EventID()},
	)
	return req, err
}

func (c *Callbacks) inEwalletFormat(
	j job,
	receiver access.Receiver,
	target string,
	now time.Time,
) (request, error) {
	if receiver.Secret.IsZero() {
		return request{}, errUnsigned
	}
	bearer, err := c.access.CallbackBearer(j.PublicID)
	if err != nil {
		return request{}, err
	}
	body := j.Body.Ewallet(receiver)
	seconds := strconv.FormatInt(now.Unix(), 10)
	text := snap.WebhookText(target, bearer, body, seconds)
	signature := keys.SignHMACInHex(receiver.Secret, text)
	headers := [][2]string{
		{"Content-Type", "application/json"},
		{"X-PARTNER-ID", j.PublicID},
		{"X-Signature", signature},
		{"X-Timestamp", seconds},
		{"Authorization", "Bearer " + bearer},
	}
	return request{
		Request:     egress.Request{Headers: headers, Body: body},
		credentials: []string{bearer, signature},
	}, nil
}

func (c *Callbacks) inSNAPFormat(
	ctx context.Context,
	j job,
	target string,
	now time.Time,
) (request, error) {
	r := j.Body.SNAP(j.PublicID, now)
	r.Target = target
	signature, err := c.access.SignAsProvider(ctx, r.SignedText())
	if err != nil {
		return request{}, err
	}
	r.Signature = signature
	return request{
		Request:     egress.Request{Headers: r.Headers(), Body: r.Body},
		credentials: []string{signature},
	}, nil
}

var errUnsigned = models.Refuse(models.Unavailable, "trouble.unsigned")
