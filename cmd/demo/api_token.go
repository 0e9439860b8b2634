package demo

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// issueAPIToken gives the auditor a token that may read all that they may.
func (s *story) issueAPIToken(ctx context.Context) error {
	token, err := s.AddAPIAccount(ctx, s.As(models.Auditor), "audit-reports")
	if err != nil {
		return fmt.Errorf("adding the auditor's service account: %w", err)
	}
	s.apiToken = token
	return nil
}
