//! Each piece of syntax is read as what it means.

use acquit_llvm::{
    Arithmetic, Cast, Constant, FloatOp, Label, Local, Operand, Operation, Ordering, Predicate, Shape, Update,
};

use crate::{NEW, OLD, link};

const P: Operand = Operand::Local(Local(0));
const N: Operand = Operand::Local(Local(1));

/// The first instruction of a function with a pointer `%p` and a number `%n`.
fn operation(line: &str) -> Operation {
    let text = format!(
        "%pair = type {{ i8, [3 x i32] }}\ndefine void @f(ptr %p, i32 %n) {{\n  {line}\n  ret void\nnext:\n  ret void\n}}\n"
    );
    let module = link(&[&text]).unwrap();
    module.function(module.find("f").unwrap()).unwrap().unwrap().code.remove(0).operation
}

fn global(layout: &str, definition: &str) -> (u64, Constant) {
    let module = link(&[&format!("target datalayout = \"{layout}\"\n@g = global {definition}\n")]).unwrap();
    let global = module.global(module.find("g").unwrap()).unwrap().unwrap();
    (global.shape.size(), global.initial.unwrap())
}

fn int(bits: u32, value: i128) -> Operand {
    Operand::Constant(Shape::Int(bits), Constant::Int(value))
}

#[test]
fn both_generations_give_the_same_program() {
    for text in [OLD, NEW] {
        let module = link(&[text]).unwrap();
        let (nodes, main) =
            (module.find("nodes").unwrap(), module.function(module.find("main").unwrap()).unwrap().unwrap());
        let find = |is_wanted: fn(&Operation) -> bool| main.code.iter().find(|at| is_wanted(&at.operation)).unwrap();

        let exchange = find(|operation| matches!(operation, Operation::Exchange { .. }));
        let Operation::Exchange { bits: 64, address, weak: true, orderings, .. } = &exchange.operation else {
            panic!()
        };
        assert_eq!(*address, Operand::Constant(Shape::Int(64), Constant::Address(nodes, 24)));
        assert_eq!(*orderings, [Ordering::AcqRel, Ordering::Acquire]);
        let position = module.positions(exchange.location.unwrap()).remove(0);
        assert_eq!((position.file.to_str(), position.line, position.column), (Some("sample.c"), 6, 5));

        let Operation::Switch { cases, .. } =
            &find(|operation| matches!(operation, Operation::Switch { .. })).operation
        else {
            panic!()
        };
        assert_eq!(cases[0].0, -1);
        assert_eq!(main.blocks.iter().map(|(_, phis)| phis.len()).sum::<usize>(), 1);
        assert_eq!(module.source_name(main.variables[0].1).as_deref(), Some("last"));
        assert!(module.global(module.find("own").unwrap()).unwrap().unwrap().thread_local);

        let variable = module.global(nodes).unwrap().unwrap().variable.unwrap();
        assert_eq!(module.path_in_variable(variable, 24).as_deref(), Some("[1].next"));
        assert_eq!(module.path_in_record("node", 40), Some((2, ".next".to_owned())));
    }
}

#[test]
fn flags_of_every_version_change_nothing() {
    for (plain, flagged) in [
        ("%r = add i32 %n, 1", "%r = add nuw nsw i32 %n, 1"),
        ("%r = or i32 %n, 1", "%r = or disjoint i32 %n, 1"),
        ("%r = zext i32 %n to i64", "%r = zext nneg i32 %n to i64"),
        ("%r = trunc i32 %n to i8", "%r = trunc nuw nsw i32 %n to i8"),
        ("%r = icmp ult i32 %n, 1", "%r = icmp samesign ult i32 %n, 1"),
        ("%r = ptrtoint ptr %p to i64", "%r = ptrtoaddr ptr %p to i64"),
        ("%r = getelementptr i8, ptr %p, i64 4", "%r = getelementptr inbounds nuw i8, i8* %p, i64 4"),
        ("%r = load ptr, ptr %p", "%r = load void (i32)*, void (i32)** %p, align 8, !nonnull !3, !noundef !3"),
        ("call void %p(ptr %p)", "tail call fastcc void (ptr, ...) %p(ptr nonnull align 8 captures(none) %p) #3"),
        (
            "%r = call i32 %p(i32 %n)",
            "%r = call noundef range(i32 0, 2) i32 %p(i32 range(i32 -1, 5) %n) [ \"x\"(i32 1) ]",
        ),
    ] {
        assert_eq!(operation(plain), operation(flagged), "{flagged}");
    }
}

#[test]
fn instructions_keep_their_meaning() {
    let (word, relaxed) = (Shape::Int(32), Some(Ordering::Monotonic));
    let record = Some("pair".to_owned());
    for (line, wanted) in [
        ("%r = ashr exact i32 %n, 2", Operation::Binary { op: Arithmetic::AShr, bits: 32, left: N, right: int(32, 2) }),
        (
            "%r = icmp sge i32 -1, %n",
            Operation::Compare { predicate: Predicate::Sge, bits: 32, left: int(32, -1), right: N },
        ),
        ("%r = sext i32 %n to i128", Operation::Cast { cast: Cast::Signed, from: word, to: Shape::Int(128), value: N }),
        (
            "%r = load atomic volatile i32, ptr %p monotonic, align 4",
            Operation::Load { shape: word, address: P, ordering: relaxed, volatile: true },
        ),
        (
            "store i32 %n, ptr %p, align 4",
            Operation::Store { shape: word, address: P, value: N, ordering: None, volatile: false },
        ),
        (
            "%r = atomicrmw volatile umax ptr %p, i32 %n seq_cst",
            Operation::Update { bits: 32, update: Update::UMax, address: P, operand: N, ordering: Ordering::SeqCst },
        ),
        ("fence release", Operation::Fence(Ordering::Release)),
        ("fence syncscope(\"singlethread\") seq_cst", Operation::Nothing),
        ("%r = alloca %pair, i32 %n, align 4", Operation::Alloca { size: 16, count: N }),
        (
            "%r = getelementptr %pair, ptr %p, i64 -1, i32 1, i32 %n",
            Operation::Offset { base: P, offset: -12, indexes: vec![(N, 4)], record },
        ),
        ("%r = extractvalue %pair %p, 1, 2", Operation::Extract { whole: P, offset: 12, shape: word }),
        (
            "%r = fcmp fast ule float %n, %n",
            Operation::Float { op: FloatOp::Compare([true, true, false, true]), from: 32, to: 1, operands: vec![N, N] },
        ),
        ("%r = bitcast <16 x i1> %p to i16", Operation::Mask { count: 16, vector: P }),
        (
            "%r = shufflevector <2 x i32> %p, <2 x i32> %n, <2 x i32> <i32 3, i32 poison>",
            Operation::Shuffle { count: 2, lane: word, left: P, right: N, picks: vec![Some(3), None] },
        ),
        (
            "call void asm sideeffect \"rep\\0A nop\", \"~{memory}\"()",
            Operation::Assembly { text: "rep\n nop".to_owned(), constraints: "~{memory}".to_owned() },
        ),
        (
            "br i1 %n, label %next, label %next, !llvm.loop !4",
            Operation::Branch { condition: N, yes: Label(1), no: Label(1) },
        ),
        (
            "%r = atomicrmw fadd ptr %p, float %n seq_cst",
            Operation::Other("the instruction `atomicrmw fadd`".to_owned()),
        ),
        ("%r = va_arg ptr %p, i32", Operation::Other("the instruction `va_arg`".to_owned())),
    ] {
        assert_eq!(operation(line), wanted, "{line}");
    }
}

#[test]
fn a_call_keeps_what_its_attributes_say() {
    let line = "invoke void %p(ptr noundef sret(%pair) %p, i32 %n, ptr noundef byval(%pair) %p)\n to label %next unwind label %next";
    let Operation::Call(call) = operation(line) else { panic!() };
    assert!(call.returns_through_first && call.catches);
    assert_eq!((call.may_be_undefined, call.copied), (vec![1], vec![2]));
}

#[test]
fn types_are_laid_out_as_the_target_does() {
    for (of, size) in [
        ("{ i8, i32, i8 }", 12),
        ("<{ i8, i32, i8 }>", 6),
        ("[3 x { i16, i24 }]", 24),
        ("{ i8, <4 x i32> }", 32),
        ("{ i1, x86_fp80 }", 32),
        ("{ {}, [0 x i64], i8 }", 8),
        ("{ i8, { i32, i32 } (i8*)* }", 16),
        ("{ i8, i128 }", 24),
    ] {
        assert_eq!(global("e", &format!("{of} zeroinitializer")).0, size, "{of}");
    }
    assert_eq!(global("e-i128:128", "{ i8, i128 } undef"), (32, Constant::Undefined));
}

#[test]
fn constants_keep_their_bits() {
    let own = |offset| Constant::Address(acquit_llvm::Symbol(0), offset);
    let lanes = (0..2).map(|lane| (lane * 4, Shape::Int(32), Constant::Int(7))).collect();
    let (left, right) = (Operand::Constant(Shape::Int(64), own(0)), int(64, 1));
    for (text, wanted) in [
        ("i128 -170141183460469231731687303715884105728", Constant::Int(i128::MIN)),
        ("float 0x3FB99999A0000000", Constant::Int(0.1f32.to_bits().into())),
        ("double -2.500000e+00", Constant::Int((-2.5f64).to_bits().into())),
        ("[4 x i8] c\";\\22\\\\\\FF\"", Constant::Text(b";\"\\\xff".to_vec())),
        ("<2 x i32> splat (i32 7)", Constant::Members(lanes)),
        ("i8* bitcast (i32* getelementptr inbounds ([4 x i32], [4 x i32]* @g, i64 0, inrange i64 3) to i8*)", own(12)),
        ("ptr getelementptr inbounds nuw inrange(-16, 8) (i8, ptr @\"g\", i64 16)", own(16)),
        ("ptr inttoptr (i64 8 to ptr)", Constant::Int(8)),
        (
            "i64 or (i64 ptrtoint (ptr @g to i64), i64 1)",
            Constant::Computed(Box::new(Operation::Binary { op: Arithmetic::Or, bits: 64, left, right })),
        ),
        ("ptr blockaddress(@g, %here)", Constant::Other("blockaddress".to_owned())),
    ] {
        assert_eq!(global("e", text).1, wanted, "{text}");
    }
}
