"""What a posterior's check asks of the model."""
