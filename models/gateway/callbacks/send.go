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

const (
	keptOfAnswer     = 2 << 10
	keptOfCredential = 8
)

// letter is one attempt's request, and what in it must not be kept whole.
type letter struct {
	egress.Request
	credentials []string
}

// send makes one attempt, with the endpoint, the format and the secret that are in force now.
func (c *Callbacks) send(ctx context.Context, j job) result {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	attempt, began := models.CallbackAttempt{At: c.db.Now()}, time.Now()
	var answer egress.Answer
	l, err := c.write(ctx, j, attempt.At)
	if err == nil {
		answer, err = c.egress.Post(ctx, l.Request)
	}
	if refusal, ok := errors.AsType[*models.Error](err); ok {
		attempt.Trouble = refusal.Key
	} else if err != nil {
		attempt.Trouble = models.ErrUnsigned.Key
		c.db.ReportItem(ctx, "preparing a callback", err, "event", j.EventID())
	}
	var headers []string
	for _, header := range l.Headers {
		headers = append(headers, header[0]+": "+header[1])
	}
	attempt.URL, attempt.Headers, attempt.Body = l.URL, l.scrub(
		strings.Join(headers, "\n"),
	), models.HideSecrets(
		string(l.Body),
	)
	attempt.Status, attempt.Answer, attempt.Took = answer.Status, models.Storable(
		l.scrub(string(answer.Body)),
		keptOfAnswer,
	), time.Since(
		began,
	)
	return result{after(j.Callback, attempt, c.db.Now()), attempt}
}

// scrub also serves for the answer: a receiver that is being debugged echoes what it got, and what it expected.
func (l letter) scrub(text string) string {
	for _, credential := range l.credentials {
		text = strings.ReplaceAll(text, credential, credential[:keptOfCredential]+"…")
	}
	return models.HideSecrets(text)
}

func (c *Callbacks) write(ctx context.Context, j job, now time.Time) (letter, error) {
	receiver, err := c.access.ReceiverOf(ctx, j.PublicID)
	if err != nil {
		return letter{}, err
	}
	target, err := url.Parse(receiver.URL)
	if err != nil {
		return letter{}, err
	}
	var l letter
	if receiver.Format == models.SNAPFormat {
		l, err = c.inSNAPFormat(ctx, j, target.RequestURI(), now)
	} else {
		l, err = c.inEwalletFormat(j, receiver, target.RequestURI(), now)
	}
	l.URL, l.Mode = receiver.URL, j.Mode
	l.Headers = append(
		l.Headers,
		egress.UserAgent,
		[2]string{"Accept", "application/json"},
		[2]string{"X-Event-Id", j.EventID()},
	)
	return l, err
}

func (c *Callbacks) inEwalletFormat(
	j job,
	receiver access.Receiver,
	target string,
	now time.Time,
) (l letter, err error) {
	if receiver.Secret.IsZero() {
		return l, models.ErrUnsigned
	}
	bearer, err := c.access.CallbackBearer(j.PublicID)
	if err != nil {
		return l, err
	}
	l.Body = j.Body.Ewallet(receiver)
	seconds := strconv.FormatInt(now.Unix(), 10)
	signature := keys.SignHMACInHex(
		receiver.Secret,
		snap.WebhookText(target, bearer, l.Body, seconds),
	)
	l.credentials = []string{bearer, signature}
	l.Headers = [][2]string{
		{"Content-Type", "application/json"}, {"X-PARTNER-ID", j.PublicID},
		{"X-Signature", signature}, {"X-Timestamp", seconds}, {"Authorization", "Bearer " + bearer},
	}
	return l, nil
}

func (c *Callbacks) inSNAPFormat(
	ctx context.Context,
	j job,
	target string,
	now time.Time,
) (l letter, err error) {
	r := j.Body.SNAP(j.PublicID, now)
	r.Target = target
	if r.Signature, err = c.access.SignAsProvider(ctx, r.SignedText()); err != nil {
		return l, err
	}
	l.Headers, l.Body, l.credentials = r.Headers(), r.Body, []string{r.Signature}
	return l, nil
}
