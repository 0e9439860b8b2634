package console

import (
	"context"
	"io"
)

// smallAnswer is how much of an answer takes nothing from a quota, so that a
// refusal, and the page to sign in, can always be shown. The limit on
// connections bounds those.
const smallAnswer = 64 << 10

// answerBuffer holds an answer until its reader takes it, within the caller's
// quota.
type answerBuffer struct {
	take     func(bytes int) error // from the quota
	content  []byte
	reserved int
}

// newAnswerBuffer returns a buffer that fails at once if the quota has no room.
func (r *request) newAnswerBuffer() *answerBuffer {
	return &answerBuffer{take: r.allowance.answer.TryReserve}
}

// newPageBuffer returns a buffer that waits a while for room. What a page is
// made from is small, or reserved.
func (r *request) newPageBuffer() *answerBuffer {
	return &answerBuffer{take: func(bytes int) error {
		// The wait is short even on a route that may take long.
		ctx, cancel := context.WithTimeout(r.ctx, requestTimeout/4)
		defer cancel()
		return r.allowance.answer.Reserve(ctx, bytes)
	}}
}

func (b *answerBuffer) Write(more []byte) (int, error) {
	if size := len(b.content) + len(more); size > cap(b.content) {
		room := max(size, 2*cap(b.content))
		if err := b.reserve(room); err != nil {
			return 0, err
		}
		b.content = append(make([]byte, 0, room), b.content...)
	}
	b.content = append(b.content, more...)
	return len(more), nil
}

func (b *answerBuffer) reserve(size int) error {
	if size <= smallAnswer {
		return nil
	}
	if err := b.take(size - b.reserved); err != nil {
		return err
	}
	b.reserved = size
	return nil
}

// flushTo empties the buffer into a stream.
func (b *answerBuffer) flushTo(stream io.Writer) error {
	_, err := stream.Write(b.content)
	b.content = b.content[:0]
	return err
}
