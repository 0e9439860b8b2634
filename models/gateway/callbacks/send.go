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

// How much of a notification, of an answer, and of a credential, is stored.
const (
	maxBodyBytes     = 16 << 10
	maxAnswerBytes   = 2 << 10
	credentialPrefix = 8
)

// What the notifications under way may hold on a node. Each is there encrypted, plain,
// minified for its hash, and redacted.
const (
	maxMemory        = 64 << 20
	maxMemoryForLane = 16 << 20
	copiesOfBody     = 4
	memoryTimeout    = lease - sendTimeout - 2*time.Second
)

// request is one attempt's request, and what in it must not be stored whole.
type request struct {
	egress.Request
	credentials []string
}

// send makes the next attempt of an event that is due.
func (c *Callbacks) send(ctx context.Context, j job) result {
	if j.IsNotification() {
		return c.sendNotification(ctx, j)
	}
	to := laneOf(j.Callback)
	if !c.pacer.enter(ctx, to) {
		return result{event: j.Callback, putOff: true}
	}
	attempt, _ := c.attempt(ctx, j, sendTimeout)
	c.pacer.leave(to, attempt)
	return result{event: applyAttempt(j.Callback, attempt, c.db.Now()), attempt: attempt}
}

// sendNotification is not paced: one that was claimed ahead could leave after its
// partner had been suspended.
func (c *Callbacks) sendNotification(ctx context.Context, j job) result {
	memory := c.memory.Lease(laneOf(j.Callback), memoryTimeout)
	defer memory.Close()
	if memory.Reserve(ctx, copiesOfBody*j.BodySize) != nil {
		return result{event: j.Callback, putOff: true}
	}
	attempt, _ := c.attempt(ctx, j, sendTimeout)
	return result{event: applyAttempt(j.Callback, attempt, c.db.Now()), attempt: attempt}
}

// attempt sends an event once, with the endpoint, the format and the secret that are in
// force now. It returns what may be stored of that, and the answer's body as it came.
func (c *Callbacks) attempt(
	ctx context.Context,
	j job,
	timeout time.Duration,
) (models.CallbackAttempt, []byte) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	attempt := models.CallbackAttempt{At: c.db.Now()}
	began := time.Now()
	var answer egress.Answer
	req, err := c.buildRequest(ctx, j, attempt.At)
	if err == nil {
		answer, err = c.egress.Post(ctx, req.Request)
	}
	attempt.Took = time.Since(began)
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
	attempt.Status = answer.Status
	sent := models.HideSecrets(string(req.Body))
	answered := req.scrub(string(answer.Body))
	if j.IsNotification() {
		attempt.Body = redacted(sent, j.Mode, maxBodyBytes)
		attempt.Answer = redacted(answered, j.Mode, maxAnswerBytes)
	} else {
		attempt.Body = sent
		attempt.Answer = models.Storable(answered, maxAnswerBytes)
	}
	return attempt, answer.Body
}

// redacted returns what is stored of a notification, or of its answer. Gerbang does not
// know what a backend puts in one, so no role is shown a live one's customers.
func redacted(text string, mode models.Mode, limit int) string {
	text = models.Storable(models.Redact(text), limit)
	if mode == models.Live {
		return models.MaskCustomers(text)
	}
	return text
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
	build := c.topupRequest
	if j.IsNotification() {
		build = c.notificationRequest
	}
	req, err := build(ctx, j, now)
	if req.URL == "" {
		return request{}, err
	}
	req.Mode = j.Mode
	req.Headers = append(req.Headers,
		egress.UserAgent,
		[2]string{"Accept", "application/json"},
		[2]string{"X-Event-Id", j.EventID()},
	)
	return req, err
}

func (c *Callbacks) notificationRequest(ctx context.Context, j job, now time.Time) (request, error) {
	address, err := c.notificationURL(ctx, j)
	if err != nil {
		return request{}, err
	}
	target, err := url.Parse(address)
	if err != nil {
		return request{}, err
	}
	body := j.content
	if body == nil {
		body, err = c.kept(c.db.Session(ctx), j.Callback)
	}
	if err != nil {
		return request{}, err
	}
	client, _, err := c.access.Lookup(ctx, j.PublicID)
	if err != nil {
		return request{}, err
	}
	unsigned := snap.NewNotification(j.Service, client.AsPartnerID(), body, now)
	req, err := c.inSNAPFormat(ctx, unsigned, target.RequestURI())
	req.URL = address
	return req, err
}

func (c *Callbacks) topupRequest(ctx context.Context, j job, now time.Time) (request, error) {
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
		req, err = c.inSNAPFormat(ctx, j.Body.SNAP(receiver.PartnerID, now), target.RequestURI())
	} else {
		req, err = c.inEwalletFormat(j, receiver, target.RequestURI(), now)
	}
	req.URL = receiver.URL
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
		{"X-PARTNER-ID", receiver.PartnerID},
		{"X-Signature", signature},
		{"X-Timestamp", seconds},
		{"Authorization", "Bearer " + bearer},
	}
	return request{
		Request:     egress.Request{Headers: headers, Body: body},
		credentials: []string{bearer, signature},
	}, nil
}

func (c *Callbacks) inSNAPFormat(ctx context.Context, r snap.Request, target string) (request, error) {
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
