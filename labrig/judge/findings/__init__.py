"""What a judged record has to say: why it fails, what a pass assumes, and what a signer should know."""
