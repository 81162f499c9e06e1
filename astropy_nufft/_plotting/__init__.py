"""Drawing with Matplotlib, which is loaded only when something is drawn."""
