// As much of LuCI's client API as the views use.

declare function _(text: string): string;

/** LuCI parses a lone string as HTML, so children must come in an array. */
declare function E(tag: string, attributes: Record<string, unknown>, children?: (Node | string)[]): HTMLElement;

declare namespace view {
	function extend<Loaded>(methods: {
		load?(): Promise<Loaded>;
		render(loaded: Loaded): Node | Promise<Node>;
		handleSave?: null;
		handleSaveApply?: null;
		handleReset?: null;
	}): unknown;
}

declare namespace fs {
	function exec(command: string, args: string[]): Promise<{ code: number; stdout?: string; stderr?: string }>;
}

declare namespace ui {
	/** Makes a click handler that shows its button as busy until action ends. */
	function createHandlerFn(context: object, action: () => Promise<void>): (event: Event) => void;
}

declare namespace form {
	class Map {
		constructor(config: string, title: string, description: string);
		section(kind: typeof NamedSection, name: string, type: string): NamedSection;
		render(): Promise<Node>;
	}
	class NamedSection {
		tab(name: string, title: string): void;
		taboption<T>(tab: string, kind: new () => T, name: string, title: string, description?: string): T;
	}
	class Value {
		datatype: string;
		default: string;
		password: boolean;
		placeholder: string;
		rmempty: boolean;
		validate: (section: string, value: string) => true | string;
		value(value: string, title?: string): void;
		getUIElement(section: string): { getValue(): string; setValue(value: string): void };
	}
	class Flag extends Value {}
	class ListValue extends Value {}
	class DynamicList extends Value {}
	class Button extends Value {
		inputtitle: string;
		onclick: (event: Event, section: string) => Promise<void>;
	}
}
